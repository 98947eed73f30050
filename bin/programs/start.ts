import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { accessSync, closeSync, constants, openSync, readSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, extname, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { errorCode } from '../../lib/errors';
import { isRequestVariable } from '../../lib/request/variables';

const INTERPRETERS: Record<string, string> = { '.pl': 'perl', '.py': 'python3', '.sh': 'sh', '.rb': 'ruby' };

export function firstLine(file: string): string {
  const fd = openSync(file, 'r');
  try {
    const start = Buffer.alloc(256);
    return start.toString('utf8', 0, readSync(fd, start)).split('\n')[0]!;
  } finally {
    closeSync(fd);
  }
}

function isExecutable(file: string): boolean {
  try {
    accessSync(file, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

export function typeScriptFlags(script: string): string[] {
  try {
    return ['--import', pathToFileURL(createRequire(script).resolve('tsx')).href];
  } catch {
    if ((process.features as { typescript?: unknown }).typescript) return [];
    throw new Error(`${script}: this Node cannot run TypeScript; compile the script, or install tsx beside it`);
  }
}

/** The program and arguments that run a script. Its `#!` line or its extension will do in place of `chmod +x`. */
export function commandFor(file: string): [string, ...string[]] {
  const script = resolve(file);
  const extension = extname(script);
  const shebang = /^#!\s*(\S+)\s*(.*?)\s*$/.exec(firstLine(script));
  if (/^\.[cm]?ts$/.test(extension)) return [process.execPath, ...typeScriptFlags(script), script];
  if (shebang) return shebang[2] ? [shebang[1]!, shebang[2], script] : [shebang[1]!, script];
  if (/^\.[cm]?js$/.test(extension)) return [process.execPath, script];
  if (Object.hasOwn(INTERPRETERS, extension)) return [INTERPRETERS[extension]!, script];
  if (isExecutable(script)) return [script];
  throw new Error(`${file}: not a program; give it a #! line, or make it executable`);
}

/** Starts a CGI program in its own folder (RFC 3875 7.2), with a request's variables on top of our environment. */
export function startProgram(
  file: string,
  variables: Record<string, string>,
  { detached = false } = {},
): ChildProcessWithoutNullStreams {
  const script = resolve(file);
  const [program, ...args] = commandFor(script);
  const inherited = Object.entries(process.env).filter(([name]) => !isRequestVariable(name));
  const env = { ...Object.fromEntries(inherited), SCRIPT_FILENAME: script, ...variables };
  const child = spawn(program, args, { cwd: dirname(script), env, detached });
  // A script may answer without reading its whole body.
  child.stdin.on('error', (error) => {
    if (!['EPIPE', 'ECONNRESET', 'ERR_STREAM_DESTROYED'].includes(errorCode(error) ?? '')) child.emit('error', error);
  });
  return child;
}
