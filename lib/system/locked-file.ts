import { closeSync, fstatSync, statSync } from 'node:fs';
import { flock, type LockKind } from './flock';

/** Runs `work` while it holds flock(2) on the regular file at `path`, which `open` opens. */
export async function whileLocked<T>(
  path: string,
  { open, kind, timeout }: { open: () => number; kind: LockKind; timeout: number },
  work: (fd: number) => T,
): Promise<Awaited<T>> {
  for (;;) {
    const fd = open();
    try {
      const opened = fstatSync(fd);
      if (!opened.isFile()) throw new Error(`${path}: not a regular file`);
      await flock(fd, kind, timeout).catch((error: Error) => {
        throw Object.assign(error, { message: `${path}: ${error.message}` });
      });
      // Whoever had the lock before us may have removed the file, or put another in its place.
      if (statSync(path, { throwIfNoEntry: false })?.ino === opened.ino) return await work(fd);
    } finally {
      closeSync(fd);
    }
  }
}
