// Data files that other processes, such as Perl scripts, use at the same time.
import { constants, fdatasyncSync, ftruncateSync, mkdirSync, openSync, readFileSync, writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { checkOptions } from '../codec/options';
import { withPath } from '../errors';
import { whileLocked } from '../system/locked-file';

export interface LockOptions {
  /** Let others who only read hold the lock at the same time, as Perl's `LOCK_SH` does. Default `false`. */
  shared?: boolean;
  /** Milliseconds to wait for the lock; 0 for no limit. Default 30,000. */
  timeout?: number;
}

function lock<T>(file: string, options: LockOptions, work: (fd: number) => T): Promise<Awaited<T>> {
  const { shared = false, timeout = 30_000 } = options;
  if (!(Number.isInteger(timeout) && timeout >= 0 && timeout < 2 ** 31)) {
    throw new TypeError('The option timeout must be a whole number of milliseconds, or 0 for no limit');
  }
  const open = (): number => {
    mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
    // Without O_NONBLOCK, opening a named pipe would wait for ever.
    const access = shared ? constants.O_RDONLY : constants.O_RDWR;
    return openSync(file, access | constants.O_CREAT | constants.O_NONBLOCK, 0o600);
  };
  return whileLocked(file, { open, kind: shared ? 'shared' : 'exclusive', timeout }, work);
}

/**
 * Runs `work` while it holds the same lock as Perl's `flock` on that file. A missing file is made, with its folders.
 * @example const text = await withLock(file, () => readFileSync(file, 'utf8'), { shared: true });
 */
export async function withLock<T>(file: string, work: () => T, options: LockOptions = {}): Promise<Awaited<T>> {
  checkOptions('withLock', options, { shared: 'boolean', timeout: 'number' });
  if (typeof work !== 'function') throw new TypeError('withLock() takes a file and a function');
  return await lock(file, options, () => work());
}

/** Some file systems, such as NFS, report a full disk only when they are told to store the data. */
function store(fd: number, bytes: Uint8Array, start: number, end: number): void {
  if (start >= end) return;
  for (let at = start; at < end;) at += writeSync(fd, bytes, at, end - at, at);
  fdatasyncSync(fd);
}

/** Writes in place, because after a rename a Perl script would go on to lock and change the old file. */
function rewrite(fd: number, old: Buffer, next: Uint8Array): void {
  const common = Math.min(old.length, next.length);
  let overwritten = 0;
  try {
    // The part that needs new room goes first, so that a full disk shows before any old byte is changed.
    store(fd, next, old.length, next.length);
    if (old.compare(next, 0, common, 0, common) !== 0) store(fd, next, 0, (overwritten = common));
    if (next.length < old.length) ftruncateSync(fd, next.length);
  } catch (error) {
    ftruncateSync(fd, old.length);
    store(fd, old, 0, overwritten);
    throw error;
  }
}

/**
 * Changes a file under the lock of `withLock`. `change` gets its bytes, and gives the new text (stored as UTF-8) or
 * bytes. If `change` throws or the disk is full, the file keeps its old content.
 * @example await updateFile(sitePath('visits'), (old) => String(Number(old.toString()) + 1));
 */
export async function updateFile(
  file: string,
  change: (old: Buffer) => string | Uint8Array | Promise<string | Uint8Array>,
): Promise<void> {
  if (typeof change !== 'function') throw new TypeError('updateFile() takes a file and a function');
  await lock(file, {}, async (fd) => {
    const old = readFileSync(fd);
    // A copy, since the function may change it and give it back.
    const next = await change(Buffer.from(old));
    if (typeof next !== 'string' && !(next instanceof Uint8Array)) {
      throw new TypeError('The function given to updateFile() must return the new text or bytes');
    }
    try {
      rewrite(fd, old, typeof next === 'string' ? Buffer.from(next) : next);
    } catch (error) {
      throw withPath(error, file);
    }
  });
}
