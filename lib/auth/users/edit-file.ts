import {
  accessSync,
  constants,
  existsSync,
  fchownSync,
  fstatSync,
  openSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { writeAll } from '../../system/descriptors';
import { whileLocked } from '../../system/locked-file';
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
  replaceFile(path, (fd) => {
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

function removeIfEmpty(path: string): void {
  if (statSync(path, { throwIfNoEntry: false })?.size === 0) rmSync(realpathSync(path));
}

/** Replaces a file with what `edit` makes of it, one editor at a time. A new file is private, and a failure leaves none. */
export async function editFile(path: string, create: boolean, edit: (old: Buffer) => Buffer): Promise<void> {
  // A lock needs a file, so a new one starts empty.
  const isNew = create && !existsSync(path);
  const open = (): number => openSync(path, constants.O_RDWR | (create ? constants.O_CREAT : 0), 0o600);
  let wasLocked = false;
  try {
    await whileLocked(path, { open, kind: 'exclusive', timeout: LOCK_TIMEOUT }, (fd) => {
      wasLocked = true;
      try {
        const old = readFileSync(fd);
        const edited = edit(old);
        if (!edited.equals(old)) replaceKeepingOwner(path, fstatSync(fd), edited);
      } finally {
        // Under the lock, so that it can't be the file that the next editor is filling.
        if (isNew) removeIfEmpty(path);
      }
    });
  } finally {
    if (isNew && !wasLocked) removeIfEmpty(path);
  }
}
