import { existsSync, realpathSync, statSync, writeFileSync } from 'node:fs';
import { join, parse } from 'node:path';
import { parseArgs } from 'node:util';
import { printable } from '../../../lib/codec/printable';
import { BundleError, type Problem } from '../../bundling/bundle';
import { type Command, complain, UsageError } from '../../terminal/command';
import { orderFlags } from './bytecode-order';
import type { Compiled } from './compile';
import { findBun, targetFlags } from './find-bun';
import { checkReplaceable, install } from './install';
import { compileForNode } from './node-file';
import { compileForBun, compileProgram, launcher, programName } from './standalone';

const help = `Usage: cgi-simple build SCRIPT... --out-dir DIR [OPTIONS]

Turns each script, with all that it imports, into one executable file DIR/NAME.cgi that
needs only Node on the server. If any script fails to build, no file is replaced. It does
not check types.

Options:
  -o, --out-dir DIR       Where the files go
      --home DIR          The site's private folder on the server, for sitePath() and
                          siteSettings(). A relative path starts at the built file's folder
      --standalone        Compile with Bun (npm install --save-dev bun). The program needs
                          no Node on the server and starts much sooner, but takes 95 MB
      --target PLATFORM   With --standalone, the kind of server, such as linux-arm64 or
                          linux-x64-musl (default: this machine's)
      --node PATH         The server's Node, if it is not on the PATH that scripts get
      --external PACKAGE  Load this package from node_modules on the server. Use it for a
                          package that has native code or reads its own files. Repeatable
      --force             Replace a NAME.cgi that build did not write

Examples:
  cgi-simple build src/hello.ts --out-dir www
  cgi-simple build src/*.ts --out-dir www --home ../../private --standalone
  cgi-simple build src/shop.ts --out-dir www --external better-sqlite3
`;

const OPTIONS = {
  'out-dir': { type: 'string', short: 'o' },
  home: { type: 'string' },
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
      complain(`${script}: skipped, because it is a test or a file of types`);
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
  compileOne: (script: string, name: string) => Promise<Compiled>,
): Promise<Map<string, Compiled> | undefined> {
  const compiled = new Map<string, Compiled>();
  const lines = new Set<string>();
  for (const [name, script] of scripts) {
    const note = (kind: string, problems: Problem[]): void =>
      problems.forEach(({ place, text }) => lines.add(`${place ?? script}: ${kind}: ${text}`));
    try {
      compiled.set(name, await compileOne(script, name));
      note('warning', compiled.get(name)!.warnings);
    } catch (error) {
      if (!(error instanceof BundleError)) throw error;
      note('error', error.problems);
    }
  }
  for (const line of lines) complain(line);
  return compiled.size === scripts.size ? compiled : undefined;
}

function report(file: string): void {
  const { size } = statSync(file);
  console.log(
    printable(`Wrote ${file} (${size < 1e6 ? `${Math.ceil(size / 1e3)} kB` : `${(size / 1e6).toFixed(1)} MB`})`),
  );
}

function checkNode(node: string): void {
  if (!/^[^\0-\x1f\u2028\u2029]+$/.test(node) || /\s-|^[^/]*\s[^/]*$/.test(node))
    throw new UsageError('--node takes the path of a program, and no flags');
}

/** The files of a build, in the order to install them, and how to write them into a folder. */
interface Output {
  names: string[];
  write: (folder: string) => Promise<void> | void;
}

function nodeOutput(compiled: Map<string, Compiled>): Output {
  return {
    names: [...compiled.keys()],
    write: (folder) => compiled.forEach(({ code }, name) => writeFileSync(join(folder, name), code)),
  };
}

function standaloneOutput(compiled: Map<string, Compiled>, target: string | undefined): Output {
  const bun = findBun();
  const flags = target === undefined ? [] : targetFlags(target, bun);
  const scripts = [...compiled.keys()];
  const [program, launchers] = scripts.length === 1 ? [scripts[0]!, []] : [programName(scripts), scripts];
  return {
    names: [program, ...launchers],
    async write(folder) {
      await compileProgram(bun, compiled, join(folder, program), [...flags, ...(await orderFlags(bun, folder))]);
      for (const name of launchers) writeFileSync(join(folder, name), launcher(program, name));
    },
  };
}

async function run(args: string[]): Promise<number> {
  const { values, positionals } = parseArgs({ args, allowPositionals: true, options: OPTIONS });
  const { 'out-dir': outDir, standalone, target, node = 'node', external = [], home } = values;
  if (!outDir) throw new UsageError('build needs --out-dir');
  if (target !== undefined && !standalone) throw new UsageError('--target needs --standalone');
  if (target !== undefined && !/^(linux|darwin|freebsd)-(x64|arm64)(-musl)?$/.test(target))
    throw new UsageError(`--target takes linux, darwin or freebsd, then -x64 or -arm64, then -musl for Alpine`);
  if (values.node !== undefined && standalone) throw new UsageError('--node cannot be used with --standalone');
  checkNode(node);
  if (home === '' || home?.startsWith('~'))
    throw new UsageError('--home takes an absolute path, or one relative to the built file, such as ../../private');

  const options = { external, home };
  const compiled = await compileAll(nameScripts(positionals, outDir), (script, name) =>
    standalone ? compileForBun(script, options, name) : compileForNode(script, options, node),
  );
  if (!compiled) return 1;
  for (const name of compiled.keys()) checkReplaceable(join(outDir, name), values.force);
  const { names, write } = standalone ? standaloneOutput(compiled, target) : nodeOutput(compiled);
  const removed = await install(outDir, names, write);
  for (const name of names) report(join(outDir, name));
  for (const file of removed) console.log(printable(`Removed ${file}, which no script uses any more`));
  return 0;
}

export const command: Command = { help, run };
