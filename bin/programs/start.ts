import { accessSync, closeSync, constants, existsSync, openSync, readSync } from 'node:fs';
import { basename, extname, join, resolve } from 'node:path';
import { isBuiltForNode, LOAD_FLAGS } from './built-file';

const INTERPRETERS: Record<string, string> = { '.pl': 'perl', '.py': 'python3', '.sh': 'sh', '.rb': 'ruby' };

/** The first 256 bytes, which is all that the system reads to start a script. */
export function startOf(file: string): string {
  const fd = openSync(file, 'r');
  try {
    const start = Buffer.alloc(256);
    return start.toString('utf8', 0, readSync(fd, start));
  } finally {
    closeSync(fd);
  }
}

export const firstLine = (file: string): string => startOf(file).split('\n')[0]!;

function isExecutable(file: string): boolean {
  try {
    accessSync(file, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

/** One of the files in dist/ that run inside a script's process: from the folder `dist` if it has that file. */
export function companion(name: string, dist = __dirname): string {
  return join(existsSync(join(dist, name)) ? dist : __dirname, name);
}

export const isTypeScript = (file: string): boolean => /\.([cm]?ts|tsx)$/.test(file);

/** The flags that our Node needs for a script: for TypeScript, and for a built file. */
export function nodeFlagsFor(script: string, dist?: string): string[] {
  if (isTypeScript(script)) return ['--require', companion('register.js', dist)];
  return isBuiltForNode(startOf(script)) ? LOAD_FLAGS : [];
}

/** The interpreter of a `#!` line and its argument. In place of the Node that env would look for, it gives ours. */
function interpreterOf(line: string): [string, ...string[]] | undefined {
  const [, program, argument] = /^#!\s*(\S+)\s*(.*?)\s*$/.exec(line) ?? [];
  if (program === undefined) return undefined;
  const node = basename(program) === 'env' && /^(?:node|-S\s*node((?:\s+[^\s'"\\$]+)*))$/.exec(argument!);
  if (node) return [process.execPath, ...(node[1]?.match(/\S+/g) ?? [])];
  return argument ? [program, argument] : [program];
}

/** The program and arguments that run a script. Its `#!` line or its extension will do in place of `chmod +x`. */
export function commandFor(file: string): [string, ...string[]] {
  const script = resolve(file);
  const extension = extname(script);
  const interpreter = interpreterOf(firstLine(script));
  const flags = nodeFlagsFor(script);
  if (flags.length > 0) return [process.execPath, ...flags, script];
  if (interpreter) return [...interpreter, script];
  if (/^\.[cm]?js$/.test(extension)) return [process.execPath, script];
  if (Object.hasOwn(INTERPRETERS, extension)) return [INTERPRETERS[extension]!, script];
  if (isExecutable(script)) return [script];
  throw new Error(`${file}: not a program; give it a #! line, or make it executable`);
}
