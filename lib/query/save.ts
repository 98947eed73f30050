import { closeSync, constants, fstatSync, openSync, readlinkSync, statSync } from 'node:fs';
import type { Writable } from 'node:stream';
import { formatRecord } from '../codec/record';
import type { Fields } from '../codec/urlencoded';
import { withPath } from '../errors';
import { writeAll } from '../system/descriptors';
import { flockSync } from '../system/flock';
import { appendToFile, isSameFile, prepareAddition, reopen } from './log-file';

/** Where a record goes: a file's path, an open descriptor or a stream. */
export type SaveTarget = string | URL | number | NodeJS.WritableStream;

/** @example q.save('orders.log', { lock: true, lockTimeout: 5000 }); */
export interface SaveOptions {
  /** Hold flock(2) while writing, as a Perl script does with `flock`. Default `false`, but `true` for a named pipe. */
  lock?: boolean;
  /** How many milliseconds to wait for the lock before throwing. Default 30,000. */
  lockTimeout?: number;
}

const LOCK_TIMEOUT_MS = 30_000;

function checkOptions({ lock, lockTimeout, ...others }: SaveOptions): void {
  const [unknown] = Object.keys(others);
  if (unknown !== undefined) throw new TypeError(`There is no option ${unknown}. The options are lock, lockTimeout`);
  if (lock !== undefined && typeof lock !== 'boolean') throw new TypeError('The option lock must be true or false');
  if (lockTimeout !== undefined && !(Number.isSafeInteger(lockTimeout) && lockTimeout > 0)) {
    throw new TypeError('The option lockTimeout must be a whole number of milliseconds, above 0');
  }
}

function write(record: string, fd: number, path: string | URL): void {
  const file = fstatSync(fd);
  if (file.isFile()) appendToFile(record, fd, path, file);
  else writeAll(fd, Buffer.from(record));
}

function saveToPath(record: string, path: string | URL, options: SaveOptions): void {
  for (;;) {
    const fd = openSync(path, 'a', 0o600);
    try {
      // A pipe keeps only writes of up to PIPE_BUF bytes whole.
      if (options.lock ?? fstatSync(fd).isFIFO()) {
        flockSync(fd, 'exclusive', options.lockTimeout ?? LOCK_TIMEOUT_MS);
        // The lock's last holder may have rotated the log.
        if (!isSameFile(fstatSync(fd), statSync(path, { throwIfNoEntry: false }))) continue;
      }
      return write(record, fd, path);
    } catch (error) {
      throw withPath(error, path);
    } finally {
      closeSync(fd);
    }
  }
}

/** The file that a descriptor has open, where the system says. */
function nameOf(fd: number): string {
  try {
    return readlinkSync(`/proc/self/fd/${fd}`);
  } catch {
    return `/dev/fd/${fd}`;
  }
}

function saveToDescriptor(record: string, fd: number, options: SaveOptions): void {
  const path = `/proc/self/fd/${fd}`;
  if (!options.lock) return write(record, fd, path);
  // Closing is our only way to unlock, and the descriptor is the caller's.
  const own = reopen(path, constants.O_WRONLY, fstatSync(fd));
  if (own === undefined) throw new Error(`Cannot lock descriptor ${fd}: give save() the file's path`);
  try {
    flockSync(own, 'exclusive', options.lockTimeout ?? LOCK_TIMEOUT_MS);
    write(record, fd, path);
  } finally {
    closeSync(own);
  }
}

/** A stream from `createWriteStream(path, { flags: 'a' })` gets the same care as its path. */
function chunkFor(record: string, stream: Writable & { path?: unknown; flags?: unknown }): Buffer {
  const { path, flags } = stream;
  if (typeof path !== 'string' || !String(flags).includes('a')) return Buffer.from(record);
  const file = statSync(path, { throwIfNoEntry: false });
  if (!file?.isFile()) return Buffer.from(record);
  const addition = prepareAddition(record, path, file);
  // What waits in the stream's queue has closed the log already.
  return stream.writableLength > 0 ? addition.record : Buffer.concat([addition.closing, addition.record]);
}

/** A failure must be seen once: by whoever awaits it or listens for it, or else as an unhandled rejection. */
function saveToStream(record: string, stream: Writable): Promise<void> {
  const willEmit = !stream.destroyed;
  const saved: Promise<void> = new Promise((resolve, reject) => {
    stream.write(chunkFor(record, stream), (error) => {
      if (!error) return resolve();
      if (willEmit && stream.listeners('error').some((listener) => listener !== ignore)) saved.catch(ignore);
      else if (!stream.listeners('error').includes(ignore)) stream.once('error', ignore);
      const { path } = stream as { path?: unknown };
      reject(typeof path === 'string' ? (withPath(error, path) as Error) : error);
    });
  });
  return saved;
}

function ignore(): void {}

/** Appends one record. Only a stream gives a promise. */
export function saveRecord(fields: Fields, target: SaveTarget, options: SaveOptions = {}): Promise<void> | void {
  const record = formatRecord(fields);
  checkOptions(options);
  if (typeof target === 'number') {
    try {
      return saveToDescriptor(record, target, options);
    } catch (error) {
      throw withPath(error, nameOf(target));
    }
  }
  if (typeof target === 'string' || target instanceof URL) return saveToPath(record, target, options);
  // A FileHandle has a write() too, but no events for it.
  if (typeof target?.write !== 'function' || typeof target.end !== 'function') {
    throw new TypeError('save() takes a path, a descriptor or a writable stream');
  }
  if (options.lock) throw new TypeError("A stream cannot be locked: give save() the file's path");
  return saveToStream(record, target as Writable);
}
