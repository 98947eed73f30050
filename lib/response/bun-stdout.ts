// Bun's process.stdout takes a fifth of a request's time to make, and on a pipe it queues output behind ours and loses
// it at process.exit(). Its console writes to the descriptor by itself.
import { fstatSync } from 'node:fs';

/** Puts a stream that hands each piece straight to `write` in the place of process.stdout, unless that is a terminal. */
export function replaceBunStdout(write: (bytes: Buffer) => void): void {
  if (fstatSync(1).isCharacterDevice()) return;
  let stream: object | undefined;
  const make = (): object => {
    const { Writable } = require('node:stream') as typeof import('node:stream');
    const pass = (bytes: Buffer, _: string, done: () => void): void => (write(bytes), done());
    return Object.assign(new Writable({ write: pass }), { fd: 1 });
  };
  // Only an assignment gets rid of Bun's own without making it first.
  Reflect.set(process, 'stdout', undefined);
  Object.defineProperty(process, 'stdout', { configurable: true, enumerable: true, get: () => (stream ??= make()) });
}

const PRINTING = [
  'log',
  'info',
  'debug',
  'dir',
  'dirxml',
  'table',
  'count',
  'countReset',
  'group',
  'groupCollapsed',
  'groupEnd',
] as const;

/** Has the console write through process.stdout, as Node's does. */
export function routeBunConsole(): void {
  let routed: Console | undefined;
  for (const name of PRINTING) {
    console[name] = (...args: unknown[]): void => {
      routed ??= new console.Console(process.stdout, process.stderr);
      (routed[name] as (...args: unknown[]) => void)(...args);
    };
  }
}
