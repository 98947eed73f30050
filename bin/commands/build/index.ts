import { copyFileSync, existsSync, linkSync, realpathSync, statSync, writeFileSync } from 'node:fs';
import { join, parse } from 'node:path';
import { parseArgs } from 'node:util';
import { printable } from '../../../lib/codec/printable';
import { BundleError, type Problem } from '../../bundling/bundle';
import { builtFileHead } from '../../programs/built-file';
import { type Command, complain, UsageError } from '../../terminal/command';
import { compile, type Compiled } from './compile';
import { findBun, targetFlags } from './find-bun';
import { checkReplaceable, install } from './install';
import { compileProgram, standaloneHead } from './standalone';

const help = `Usage: cgi-simple build SCRIPT... --out-dir DIR [OPTIONS]

Makes each script, with all that it imports, one executable DIR/NAME.cgi that needs only
Node on the server. Each file is replaced in one step, and none is if any script fails.
It does not check types.

Options:
  -o, --out-dir DIR       Where the files go
      --standalone        Compile with Bun (npm install --save-dev bun). The program needs
                          nothing on the server and starts far sooner, but takes 160 MB
      --target PLATFORM   With --standalone, the kind of server, such as linux-arm64 or
                          linux-x64-musl (default: this machine's)
      --node PATH         The server's Node, if its PATH for scripts has none
      --external PACKAGE  Load this package from node_modules on the server, as a native
                          driver must be. Repeat it for several
      --force             Replace a NAME.cgi that is a script of another kind

Examples:
  cgi-simple build src/hello.ts --out-dir www
  cgi-simple build src/*.ts --out-dir /usr/lib/cgi-bin --standalone
  cgi-simple build src/shop.ts --out-dir www --external better-sqlite3
`;

const OPTIONS = {
  'out-dir': { type: 'string', short: 'o' },
  standalone: { type: 'boolean', default: false },
  target: { type: 'string' },
  node: { type: 'string' },
  external: { type: 'string', multiple: true },
  force: { type: 'boolean', default: false },
} as const;

/** Each script by the name of the file that it becomes. */
function nameScripts(scripts: string[], outDir: string): Map<string, string> {
  const named = new Map<string, string>();
  // A pattern such as src/*.ts also matches declarations and tests, which must not become pages.
  const isScript = (file: string): boolean => scripts.length === 1 || !/\.(d|test|spec)\.[cm]?[jt]s$/.test(file);
  for (const script of new Set(scripts)) {
    if (!isScript(script)) {
      complain(`${script}: skipped, since its name says that it is no script`);
      continue;
    }
    const name = `${parse(script).name}.cgi`;
    const output = join(outDir, name);
    if (named.has(name)) throw new UsageError(`${named.get(name)} and ${script} would both become ${output}`);
    if (existsSync(output) && realpathSync(output) === realpathSync(script))
      throw new UsageError(`${script} would replace itself; choose another --out-dir`);
    named.set(name, script);
  }
  if (named.size === 0) throw new UsageError('build takes at least one script');
  return named;
}

/** Shows every script's errors and warnings, each once. Undefined if there was an error. */
async function compileAll(
  scripts: Map<string, string>,
  headOf: (name: string) => string,
  external: string[],
): Promise<Map<string, Compiled> | undefined> {
  const compiled = new Map<string, Compiled>();
  const lines = new Set<string>();
  for (const [name, script] of scripts) {
    const note = (kind: string, problems: Problem[]): void =>
      problems.forEach(({ place, text }) => lines.add(`${place ?? script}: ${kind}: ${text}`));
    try {
      compiled.set(name, await compile(script, headOf(name), external));
      note('warning', compiled.get(name)!.warnings);
    } catch (error) {
      if (!(error instanceof BundleError)) throw error;
      note('error', error.problems);
    }
  }
  for (const line of lines) complain(line);
  return compiled.size === scripts.size ? compiled : undefined;
}

function share(program: string, file: string): void {
  try {
    linkSync(program, file);
  } catch {
    // Some file systems have no hard links.
    copyFileSync(program, file);
  }
}

function report(files: string[]): void {
  const seen = new Map<number, string>();
  for (const file of files) {
    const { ino, size } = statSync(file);
    const amount = size < 1e6 ? `${Math.ceil(size / 1e3)} kB` : `${(size / 1e6).toFixed(1)} MB`;
    console.log(printable(`Wrote ${file} (${seen.has(ino) ? `a hard link to ${seen.get(ino)}` : amount})`));
    if (!seen.has(ino)) seen.set(ino, file);
  }
}

async function run(args: string[]): Promise<number> {
  const { values, positionals } = parseArgs({ args, allowPositionals: true, options: OPTIONS });
  const { 'out-dir': outDir, standalone, target, node = 'node', external = [] } = values;
  if (!outDir) throw new UsageError('build needs --out-dir');
  if (target !== undefined && !standalone) throw new UsageError('--target goes with --standalone');
  if (target !== undefined && !/^(linux|darwin|freebsd)-(x64|arm64)(-musl)?$/.test(target))
    throw new UsageError(`--target takes linux, darwin or freebsd, then -x64 or -arm64, then -musl for Alpine`);
  if (values.node !== undefined && standalone) throw new UsageError('a standalone program needs no --node');
  if (!/^[^\0-\x1f\u2028\u2029]+$/.test(node)) throw new UsageError('--node takes the path of a program');
  const scripts = nameScripts(positionals, outDir);
  const names = [...scripts.keys()];
  const files = names.map((name) => join(outDir, name));

  const nodeHead = (): string => `${builtFileHead(node)}const __nameInStacks = __filename;\n`;
  const compiled = await compileAll(scripts, standalone ? standaloneHead : nodeHead, external);
  if (!compiled) return 1;
  for (const file of files) checkReplaceable(file, values.force);
  if (standalone) {
    const bun = findBun();
    const flags = target === undefined ? [] : targetFlags(target, bun);
    // Bun must read an external package's package.json to find its code.
    flags.push(`--${external.length > 0 ? '' : 'no-'}compile-autoload-package-json`);
    install(outDir, names, (folder) => {
      const program = join(folder, 'program');
      compileProgram(bun, compiled, program, flags);
      for (const name of names) share(program, join(folder, name));
    });
  } else {
    install(outDir, names, (folder) => compiled.forEach(({ code }, name) => writeFileSync(join(folder, name), code)));
  }
  report(files);
  return 0;
}

export const command: Command = { help, run };
