import { closeSync, constants, fstatSync, openSync, statSync } from 'node:fs';
import { isSameFile, reopen } from '../query/log-file';
import { flockSync } from '../system/flock';
import type { LogSettings } from './options';

export interface OpenLog {
  /** To read from. */
  fd: number;
  /** To close at the end, which gives up the lock too. */
  own: number | undefined;
}

function lockOrClose(fd: number, timeout: number): number {
  try {
    flockSync(fd, 'shared', timeout);
    return fd;
  } catch (error) {
    closeSync(fd);
    throw error;
  }
}

export function openLog(file: string | number, { lock, lockTimeout }: LogSettings): OpenLog {
  if (typeof file === 'number') {
    if (!lock) return { fd: file, own: undefined };
    // Closing is our only way to unlock, and the descriptor is the caller's.
    const own = reopen(`/proc/self/fd/${file}`, constants.O_RDONLY, fstatSync(file));
    if (own === undefined) throw new Error(`Cannot lock descriptor ${file}: give readFormLog() the file's path`);
    return { fd: file, own: lockOrClose(own, lockTimeout) };
  }
  for (;;) {
    const fd = openSync(file, 'r');
    if (lock) lockOrClose(fd, lockTimeout);
    // The lock's last holder may have put a new log in its place.
    if (!lock || isSameFile(fstatSync(fd), statSync(file, { throwIfNoEntry: false }))) return { fd, own: fd };
    closeSync(fd);
  }
}
