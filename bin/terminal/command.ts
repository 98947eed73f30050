import { printable } from '../../lib/codec/printable';
import { errorCode } from '../../lib/errors';

export interface Command {
  /** What `--help` shows: usage, options and examples. */
  help: string;
  /** Gives the exit status. A thrown error is shown as one line. */
  run(args: string[]): Promise<number> | number;
}

/** A mistake in the command line: exit status 2. */
export class UsageError extends Error {}

export function isUsageError(error: unknown): boolean {
  return error instanceof UsageError || /^ERR_PARSE_ARGS/.test(errorCode(error) ?? '');
}

/** An error as one line, in the manner of Unix tools: `orders.log: no such file or directory`. */
export function describeError(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const { path } = error as NodeJS.ErrnoException;
  const system = /^E[A-Z]+: ([^,]+), \w+/.exec(error.message)?.[1];
  if (system) return path ? `${path}: ${system}` : system;
  return /^ERR_PARSE_ARGS/.test(errorCode(error) ?? '') ? describeFlagError(error.message) : error.message;
}

/** Node's own message runs to several sentences. */
function describeFlagError(message: string): string {
  const fix = /use '(--[\w-]+)=-XYZ'/.exec(message)?.[1];
  if (fix) return `${fix} needs a value; write one that starts with a dash as ${fix}=-VALUE`;
  return message.split(/\.\s/)[0]!;
}

/** Writes one line to standard error. */
export function complain(message: string): void {
  process.stderr.write(`cgi-simple: ${printable(message)}\n`);
}

/** Ends the command when standard output takes no more. */
export function outputFailed(error: unknown): never {
  // A reader such as head has had enough.
  if (errorCode(error) === 'EPIPE') process.exit();
  complain(`cannot write the output: ${describeError(error)}`);
  process.exit(1);
}

/** Reads the value of a flag such as `--port`. */
export function wholeNumber(flag: string, text: string, least: number, most = Number.MAX_SAFE_INTEGER): number {
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
  const range = most === Number.MAX_SAFE_INTEGER ? `of at least ${least}` : `from ${least} to ${most}`;
  throw new UsageError(`${flag} takes a whole number ${range}, not "${text}"`);
}

/** Reads the pattern that a flag was given. */
export function patternOf(flag: string, source: string, flags: string): RegExp {
  try {
    return new RegExp(source, flags);
  } catch (error) {
    throw new UsageError(`${flag}: ${(error as Error).message}`);
  }
}
