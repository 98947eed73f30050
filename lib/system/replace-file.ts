import { closeSync, existsSync, fchmodSync, lstatSync, openSync, renameSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { errorCode } from '../errors';

function fill(fd: number, write: (fd: number) => void): void {
  try {
    write(fd);
  } finally {
    closeSync(fd);
  }
}

/**
 * Writes a file under another name and renames it, so that a failure leaves the old file whole and no new one.
 * A link or a device is written in place. `mode` applies to a new file.
 */
export function replaceFile(path: string, write: (fd: number) => void, mode = 0o666): void {
  const old = lstatSync(path, { throwIfNoEntry: false });
  if (old && !old.isFile()) return fill(openSync(path, 'w', mode), write);
  const draft = join(dirname(path), `.${process.pid}-${Math.random().toString(36).slice(2)}.part`);
  try {
    fill(openSync(draft, 'wx', old ? 0o600 : mode), (fd) => {
      write(fd);
      if (old) fchmodSync(fd, old.mode & 0o777);
    });
    renameSync(draft, path);
  } catch (error) {
    if (errorCode(error) !== 'EEXIST' && existsSync(draft)) rmSync(draft);
    // The caller has never heard of the draft.
    if (error instanceof Error) error.message = error.message.replace(`open '${draft}'`, () => `create '${path}'`);
    throw error;
  }
}
