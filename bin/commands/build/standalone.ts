// One program holds Bun and all the scripts of a build. Each NAME.cgi is a hard link to it, and runs the script of
// that name. The name comes from the system and never from the request, which could otherwise choose another script.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { RESIDENT_VARIABLE } from '../../../lib/host/fastcgi/resident';
import { companion } from '../../programs/start';
import type { Compiled } from './compile';
import type { Bun } from './find-bun';

const bundleOf = (name: string): string => `${name}.js`;
const load = (name: string): string => `await import(${JSON.stringify(`./${bundleOf(name)}`)});`;

/** Gives a bundle what Node gives a CommonJS file. Bun reports a crash by its own stack, unless ours was made first. */
export const standaloneHead = (name: string): string => `import { createRequire as __createRequire } from 'node:module';
const __filename = process.argv[1], require = __createRequire(__filename), module = {};
const __nameInStacks = ${JSON.stringify(bundleOf(name))};
process.on('uncaughtExceptionMonitor', (error) => {
  for (let depth = 0; error?.stack && depth < 10; depth++) error = error.cause;
});
`;

const FLAGS = [
  ...['--compile', '--bytecode', '--format=esm', '--sourcemap'],
  // For a quick start. The second keeps the JIT compiler out of a process that is soon over.
  ...['--minify', '--compile-jit-policy=20'],
  // Each script becomes a chunk, which is loaded only when it is run.
  '--splitting',
  // No file in the script's folder may configure the runtime.
  ...['--no-compile-autoload-dotenv', '--no-compile-autoload-bunfig', '--no-compile-autoload-tsconfig'],
  // As in Node, a rejection that nothing handles is an uncaught exception.
  '--compile-exec-argv=--unhandled-rejections=throw',
  // Bun would write "production" in its place.
  '--define=process.env.NODE_ENV=process.env.NODE_ENV',
];

function mainModule(names: string[]): string {
  const cases = names.map((name) => `if (name === ${JSON.stringify(name)}) ${load(name)}\nelse `);
  const chosen = `const name = process.argv[1].split('/').pop();
${cases.join('')}throw new Error('This program runs as ' + ${JSON.stringify(names.join(' or '))} + ', not as ' + name + '. To give a script another name, link to it with ln -s');`;
  // Linux adds a word to the name of a program that was replaced as it started.
  return `process.argv[1] = process.execPath.replace(/ \\(deleted\\)$/, '');
if (process.env.CGI_SIMPLE_CRASH_FILE) await import(${JSON.stringify(companion('report-crash.js'))});
if (process.env.${RESIDENT_VARIABLE}) await import(${JSON.stringify(companion('resident-start.js'))});
${names.length === 1 ? load(names[0]!) : chosen}\n`;
}

/** Compiles scripts, by the names of their files, into the program `output`. */
export function compileProgram(bun: Bun, scripts: Map<string, Compiled>, output: string, flags: string[]): void {
  // Away from the project, whose bunfig.toml and .env are not meant for this.
  const folder = mkdtempSync(join(tmpdir(), 'cgi-simple-'));
  try {
    for (const [name, { code }] of scripts) writeFileSync(join(folder, bundleOf(name)), code);
    writeFileSync(join(folder, 'main.js'), mainModule([...scripts.keys()]));
    const args = ['build', 'main.js', ...FLAGS, ...flags, `--outfile=${output}`];
    const { status, stderr, error } = spawnSync(bun.program, args, { cwd: folder, encoding: 'utf8' });
    if (status !== 0) throw new Error(`Bun failed: ${error?.message ?? stderr.trim().replace(/\s*\n\s*/g, ' ')}`);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
