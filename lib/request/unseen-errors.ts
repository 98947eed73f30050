// A script that never asks cgiError() shows a refused form as an empty one. The error log is then the only trace.
import type { CgiError } from '../errors';

/** A process that serves many requests doesn't exit, and may never dispose of the Query. */
const PATIENCE_MS = 10_000;

const waiting = new Map<CgiError, () => void>();
/** Two Query objects of one request share their error. */
const settled = new WeakSet<CgiError>();

const logAll = (): void => waiting.forEach((log) => log());

export function markSeen(error: CgiError): void {
  settled.add(error);
  if (waiting.delete(error) && waiting.size === 0) process.off('exit', logAll);
}

export function logIfUnseen(error: CgiError): void {
  waiting.get(error)?.();
}

export function logUnlessSeen(error: CgiError, log: (line: string) => void): void {
  if (settled.has(error) || waiting.has(error)) return;
  if (waiting.size === 0) process.on('exit', logAll);
  waiting.set(error, () => {
    markSeen(error);
    log(`cgi-simple: a request was refused, and the script never asked cgiError(): ${error.message}`);
  });
  setTimeout(logIfUnseen, PATIENCE_MS, error).unref();
}
