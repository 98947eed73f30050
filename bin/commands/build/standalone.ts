// One program holds Bun and all the scripts of a build. For one script, NAME.cgi is that program. For several, each
// NAME.cgi is a launcher: a small shell script that tells the program which to run. It does so in a variable that no
// request can set, since a request could otherwise choose a script that the server guards.
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { withPath } from '../../../lib/errors';
import { RESIDENT_VARIABLE } from '../../../lib/host/fastcgi/resident';
import { LAUNCHER_START, quoteForShell } from '../../programs/built-file';
import { companion } from '../../programs/start';
import { compile, type Compiled, type CompileOptions } from './compile';
import type { Bun } from './find-bun';
import { scratchFolder } from './install';
import { BUN, startScript } from './start-script';

/** Holds `NAME/FILE`: the script to run, and its launcher's file, which may have been renamed. */
const SCRIPT_VARIABLE = 'CGI_SIMPLE_SCRIPT';

const FLAGS = [
  // Only in CommonJS can a module that is not strict stay so.
  ...['--compile', '--bytecode', '--format=cjs', '--sourcemap', '--packages=external'],
  // Leaves out Bun's own commands, such as its package manager, and no API.
  '--trim',
  // For a quick start. The second keeps the JIT compiler out of a process that is soon over.
  ...['--minify', '--compile-jit-policy=20'],
  // No file in the script's folder may configure the runtime.
  ...['--no-compile-autoload-dotenv', '--no-compile-autoload-bunfig', '--no-compile-autoload-tsconfig'],
  // Bun must read a package's package.json to load it from the server.
  '--compile-autoload-package-json',
  // As in Node, a rejection that nothing handles is an uncaught exception.
  '--compile-exec-argv=--unhandled-rejections=throw',
  // Bun would write "production" in its place.
  '--define=process.env.NODE_ENV=process.env.NODE_ENV',
];

const bundleOf = (name: string): string => `${name}.cjs`;

export async function compileForBun(script: string, options: CompileOptions, name: string): Promise<Compiled> {
  const head = `module.exports = function (require, module, __filename) {
const __namesInStacks = [${JSON.stringify(bundleOf(name))}];\n`;
  const { code, packed, warnings } = await compile(script, options, { head, texts: new Map() });
  return { code: `${code}${packed}};\n`, warnings };
}

/** Gives a bundle the `require` that it would have on Node. Bun compiles ahead only the built-in modules that it sees. */
function requireRuntime(scripts: Map<string, Compiled>): string {
  const names = [...scripts.values()].flatMap(({ code }) =>
    Array.from(code.matchAll(/\b__require\w*\("([\w:/]+)"\)/g), ([, name]) => name!),
  );
  const builtIn = [...new Set(names)].filter(isBuiltin).map((name) => `'${name}': () => require('${name}')`);
  return `const builtIn = { __proto__: null, ${builtIn.join(', ')} };
let loader;
function fromServer() {
  if (loader) return loader;
  // A package such as pino loads modules for its caller, whose file it reads from the stack. There we have no path.
  const Module = require('node:module'), { createRequire } = Module;
  Module.createRequire = (from) => createRequire(from === name + '.cjs' ? file : from);
  return (loader = createRequire(file));
}
const load = new Proxy((name) => (name in builtIn ? builtIn[name]() : fromServer()(name)), { get: (_, key) => fromServer()[key] });`;
}

function mainModule(scripts: Map<string, Compiled>): string {
  const names = [...scripts.keys()];
  const loaders = names.map(
    (name) => `${JSON.stringify(name)}: () => require(${JSON.stringify(`./${bundleOf(name)}`)})`,
  );
  return String.raw`const scripts = { __proto__: null, ${loaders.join(', ')} };
const { argv, env } = process;
// Linux adds a word to the name of a program that was replaced as it started.
const program = process.execPath.replace(/ \(deleted\)$/, '');
let name = ${names.length === 1 ? JSON.stringify(names[0]) : 'undefined'}, file = program;
if (env.${SCRIPT_VARIABLE} !== undefined) {
  const [script, launcher] = env.${SCRIPT_VARIABLE}.split('/');
  [name, file] = [script, program.slice(0, program.lastIndexOf('/') + 1) + launcher];
  delete env.${SCRIPT_VARIABLE};
} else if (process.send || env.CGI_SIMPLE_PARENT === program) {
  // A script has started this program as it would start Node: with its flags, and then a file.
  const at = argv.findIndex((word, index) => index > 1 && !word.startsWith('-'));
  const path = at < 0 ? '' : require('node:path').resolve(argv[at]), last = path.split('/').pop();
  const isOurs = path === program || (last in scripts && path === program.replace(/[^/]*$/, () => last));
  if (isOurs || (at > 0 && process.send) || /\.[cm]?[jt]s$/.test(path)) {
    [name, file] = [isOurs ? name ?? last : undefined, path];
    argv.splice(2, at - 1);
  }
}
env.CGI_SIMPLE_PARENT = program;
argv[1] = file;
${requireRuntime(scripts)}

if (name !== undefined) {
  if (!(name in scripts)) throw new Error(program + ' does not hold ' + name + '. Copy all the files of one build together');
  // Bun reports a crash by its own stack, unless ours was made first.
  process.on('uncaughtExceptionMonitor', (error) => {
    for (let depth = 0; error?.stack && depth < 10; depth++) error = error.cause;
  });
  if (env.CGI_SIMPLE_CRASH_FILE) require(${JSON.stringify(companion('report-crash.js'))});
  if (env.${RESIDENT_VARIABLE}) require(${JSON.stringify(companion('resident-start.js'))});
  scripts[name]()(load, {}, file);
} else if (file !== program) {
  Bun.main = file;
  require('node:module').runMain(file);
} else if (env.REQUEST_METHOD) {
  console.log('Status: 404 Not Found\r\nContent-Type: text/plain\r\n\r\n404 Not Found');
} else {
  console.error('This program is started by the files beside it: ' + Object.keys(scripts).join(', '));
  process.exitCode = 2;
}
`;
}

/**
 * It ends in .cgi, so that a server runs it and never sends it: it holds the source. It stays the same while the
 * scripts do, so that each upload replaces it.
 */
export const programName = (names: string[]): string =>
  `program-${createHash('sha256').update(names.toSorted().join('/')).digest('hex').slice(0, 8)}.cgi`;

export function launcher(program: string, name: string): string {
  return `${LAUNCHER_START}${program}
self=$0
[ ! -h "$self" ] || self=$(command -p readlink -f "$self")
case $self in */*) program=\${self%/*}/$program ;; *) program=./$program ;; esac
export ${SCRIPT_VARIABLE}=${quoteForShell(name)}/"\${self##*/}"
${startScript({ ...BUN, command: '"$program" "$@"' })}`;
}

/** Compiles scripts, by the names of their files, into the program `output`. */
export async function compileProgram(
  bun: Bun,
  scripts: Map<string, Compiled>,
  output: string,
  flags: string[],
): Promise<void> {
  // Away from the project, whose bunfig.toml and .env are not meant for this.
  const folder = scratchFolder(join(tmpdir(), 'cgi-simple-'));
  try {
    for (const [name, { code }] of scripts) writeFileSync(join(folder, bundleOf(name)), code);
    writeFileSync(join(folder, 'main.cjs'), mainModule(scripts));
  } catch (error) {
    throw withPath(error, tmpdir());
  }
  const args = ['build', 'main.cjs', ...FLAGS, ...flags, `--outfile=${output}`];
  const child = spawn(bun.program, args, { cwd: folder, stdio: ['ignore', 'ignore', 'pipe'] });
  // Before the folders are removed, or it could write there again.
  process.prependOnceListener('exit', () => child.kill('SIGKILL'));
  const [complaint] = await Promise.all([text(child.stderr), once(child, 'close')]);
  if (child.exitCode !== 0) throw new Error(`Bun failed: ${complaint.trim().replace(/\s*\n\s*/g, ' ')}`);
}
