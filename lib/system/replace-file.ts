import {
  closeSync,
  existsSync,
  fchmodSync,
  lstatSync,
  openSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
} from 'node:fs';
import { dirname, isAbsolute } from 'node:path';
import { errorCode, withPath } from '../errors';

function fill(fd: number, write: (fd: number) => void): void {
  try {
    write(fd);
  } finally {
    closeSync(fd);
  }
}

/** The regular file that a path names or would make, past any links. Undefined for a device or a pipe. */
function targetOf(path: string): string | undefined {
  const stats = statSync(path, { throwIfNoEntry: false });
  // /dev/stdout can lead to a file that has no name any more.
  if (stats) return stats.isFile() && stats.nlink > 0 ? realpathSync.native(path) : undefined;
  if (!lstatSync(path, { throwIfNoEntry: false })) return path;
  const link = readlinkSync(path);
  return targetOf(isAbsolute(link) ? link : `${dirname(path)}/${link}`);
}

/**
 * Writes a file under another name and renames it, so that a failure leaves the old file whole and no new one.
 * A link stays, and its target is replaced. A device is written in place. `mode` applies to a new file.
 */
export function replaceFile(path: string, write: (fd: number) => void, mode = 0o666): void {
  const target = targetOf(path);
  // Not join(), which would undo a ".." that follows a link.
  const draft = target && `${dirname(target)}/.${process.pid}-${Math.random().toString(36).slice(2)}.part`;
  try {
    if (!draft) return fill(openSync(path, 'w', mode), write);
    const old = statSync(target, { throwIfNoEntry: false });
    fill(openSync(draft, 'wx', old ? 0o600 : mode), (fd) => {
      write(fd);
      if (old) fchmodSync(fd, old.mode & 0o777);
    });
    renameSync(draft, target);
  } catch (error) {
    if (draft && errorCode(error) !== 'EEXIST' && existsSync(draft)) rmSync(draft);
    // The caller has never heard of the draft.
    if (draft && error instanceof Error && 'path' in error && error.path === draft) {
      Object.assign(error, { path, message: error.message.replace(`open '${draft}'`, () => `create '${path}'`) });
    }
    throw withPath(error, path);
  }
}
