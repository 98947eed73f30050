import type { Writable } from 'node:stream';

const waiting = new WeakMap<Writable, Promise<void>>();

/** Settles when a stream wants more or has closed. Undefined when it wants more now. */
export function drainOf(stream: Writable): Promise<void> | undefined {
  if (!stream.writableNeedDrain || stream.destroyed) return undefined;
  // The requests that share a connection share one pair of listeners.
  let promise = waiting.get(stream);
  if (promise) return promise;
  promise = new Promise((resolve) => {
    const done = (): void => {
      waiting.delete(stream.off('drain', done).off('close', done));
      resolve();
    };
    stream.on('drain', done).on('close', done);
  });
  waiting.set(stream, promise);
  return promise;
}

/** Settles when all that a stream was given has left it, or it has closed. */
export function writtenOut(stream: Writable): Promise<void> | undefined {
  if (stream.writableLength === 0 || stream.destroyed || stream.writableEnded) return undefined;
  return new Promise((resolve) => {
    const done = (): void => resolve(void stream.off('close', done));
    stream.on('close', done).write(Buffer.alloc(0), done);
  });
}
