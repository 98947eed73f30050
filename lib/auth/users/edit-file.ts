import {
  accessSync,
  closeSync,
  constants,
  fchownSync,
  fstatSync,
  openSync,
  readFileSync,
  realpathSync,
  statSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { writeAll } from '../../system/descriptors';
import { flock } from '../../system/flock';
import { replaceFile } from '../../system/replace-file';

const LOCK_TIMEOUT = 30_000;

/** Throws unless `editFile` could replace this file. */
export function checkEditable(path: string): void {
  accessSync(path, constants.W_OK);
  const folder = dirname(realpathSync(path));
  try {
    accessSync(folder, constants.W_OK);
  } catch (cause) {
    throw new Error(`${path}: a change replaces the file, so its folder must be writable too: ${folder}`, { cause });
  }
}

function replaceKeepingOwner(path: string, old: { uid: number; gid: number }, bytes: Buffer): void {
  checkEditable(path);
  // Through a link, replaceFile would write in place, and a login could meet half a file.
  replaceFile(realpathSync(path), (fd) => {
    // The web server often reads the file through its group.
    const { uid, gid } = fstatSync(fd);
    try {
      if (uid !== old.uid || gid !== old.gid) fchownSync(fd, old.uid, old.gid);
    } catch (cause) {
      throw new Error(`${path}: cannot keep its owner and group; change it as its owner or as root`, { cause });
    }
    writeAll(fd, bytes);
  });
}

/** Replaces a file with what `edit` makes of it, one editor at a time. A new file is private. */
export async function editFile(path: string, create: boolean, edit: (old: Buffer) => Buffer): Promise<void> {
  for (;;) {
    const fd = openSync(path, constants.O_RDWR | (create ? constants.O_CREAT : 0), 0o600);
    try {
      const opened = fstatSync(fd);
      if (!opened.isFile()) throw new Error(`${path}: not a regular file`);
      await flock(fd, 'exclusive', LOCK_TIMEOUT);
      // The editor before us has put another file in this one's place.
      if (statSync(path).ino !== opened.ino) continue;
      const old = readFileSync(fd);
      const edited = edit(old);
      if (!edited.equals(old)) replaceKeepingOwner(path, opened, edited);
      return;
    } finally {
      closeSync(fd);
    }
  }
}
