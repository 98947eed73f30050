// A script that never asks cgiError() shows a refused form as an empty one. The error log is then the only trace.
import { printable } from '../codec/printable';
import type { CgiError } from '../errors';

/** A process that serves many requests doesn't exit, and may never dispose of the Query. */
const PATIENCE_MS = 10_000;

const waiting = new Map<CgiError, () => void>();
/** Two Query objects of one request share their error. */
const settled = new WeakSet<CgiError>();

const logAll = (): void => waiting.forEach((log) => log());

const logged = new WeakSet<CgiError>();

/** Logs a refusal, once however many ask. The system's own error names a path, which `cgiError()` must not show. */
export function logRefusal(error: CgiError, log: (text: string) => void): void {
  if (logged.has(error)) return;
  logged.add(error);
  const { message, cause } = error;
  log(error.status >= 500 && cause instanceof Error ? `${message}. ${printable(cause.message)}` : message);
}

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
    logRefusal(error, (text) =>
      log(`cgi-simple: a request was refused, and the script never called cgiError(): ${text}`),
    );
  });
  setTimeout(logIfUnseen, PATIENCE_MS, error).unref();
}
