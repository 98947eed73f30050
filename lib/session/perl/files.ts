// CGI::Session's files. It locks each with flock(2), and rewrites it in place.
import {
  closeSync,
  constants,
  fchmodSync,
  fchownSync,
  fstatSync,
  ftruncateSync,
  linkSync,
  lstatSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  type Stats,
  writeSync,
} from 'node:fs';
import { errorCode, withPath } from '../../errors';
import { scope } from '../../request/scope';
import { writeAll } from '../../system/descriptors';
import { flock, flockSync, type LockKind } from '../../system/flock';
import { uniqueSuffix } from '../stores/folder';
import { type Task, wait } from '../task';

const LOCK_TIMEOUT_MS = 10_000;
/** A signal can stop a write between two pages, but not inside one. */
const PAGE_BYTES = 4096;
/** CGI::Session's mode for new files. */
const MODE = 0o660;

export interface LockedFile {
  path: string;
  fd: number;
  stats: Stats;
  /** The bytes, as Latin-1. */
  text: string;
}

function open(path: string, kind: LockKind): number | undefined {
  const { O_RDONLY, O_RDWR, O_NOFOLLOW, O_NONBLOCK } = constants;
  try {
    return openSync(path, (kind === 'shared' ? O_RDONLY : O_RDWR) | O_NOFOLLOW | O_NONBLOCK);
  } catch (error) {
    // Anyone can put a link or a folder into /tmp. Like Perl, we take it for no session.
    if (['ENOENT', 'ELOOP', 'EISDIR'].includes(errorCode(error) ?? '')) return undefined;
    throw error;
  }
}

/** Calls `use` with the lock held. Gives undefined if there is no such file. */
export function* withLock<T>(path: string, kind: LockKind, use: (file: LockedFile) => T): Task<T | undefined> {
  for (let fd; (fd = open(path, kind)) !== undefined;) {
    try {
      if (!fstatSync(fd).isFile()) return undefined;
      // A resident process has other requests to serve meanwhile. A script must be able to save as it exits.
      yield* wait(scope.resident ? flock(fd, kind, LOCK_TIMEOUT_MS) : flockSync(fd, kind, LOCK_TIMEOUT_MS));
      const stats = fstatSync(fd);
      // While we waited, the file may have been removed or replaced.
      if (lstatSync(path, { throwIfNoEntry: false })?.ino !== stats.ino) continue;
      return use({ path, fd, stats, text: readFileSync(fd, 'latin1') });
    } catch (error) {
      throw withPath(error, path);
    } finally {
      closeSync(fd);
    }
  }
  return undefined;
}

/** Writes a whole file under a name that Perl passes over, for `publish` to put in place. */
function viaDraft(path: string, text: string, like: Stats | undefined, publish: (draft: string) => void): void {
  const draft = path.replace(/[^/]*$/, `.cgi-simple-${uniqueSuffix()}.part`);
  const fd = openSync(draft, 'wx', like ? 0o600 : MODE);
  try {
    writeAll(fd, Buffer.from(text, 'latin1'));
    if (like) {
      fchownSync(fd, process.geteuid?.() === 0 ? like.uid : -1, like.gid);
      fchmodSync(fd, like.mode & 0o777);
    }
    publish(draft);
  } finally {
    closeSync(fd);
    rmSync(draft, { force: true });
  }
}

export const isDraft = (name: string): boolean => /^\.cgi-simple-[\w-]+\.part$/.test(name);

/** Gives false if the file exists. */
export function create(path: string, text: string): boolean {
  try {
    viaDraft(path, text, undefined, (draft) => linkSync(draft, path));
    return true;
  } catch (error) {
    if (errorCode(error) === 'EEXIST') return false;
    throw withPath(error, path);
  }
}

/**
 * Whenever the process is killed, the file holds the old text or the new. It stays the same file where that is
 * possible, because a Perl script that waits for the lock has it open.
 */
export function rewrite({ path, fd, stats, text: old }: LockedFile, text: string): void {
  const size = Math.max(stats.size, text.length);
  if (size > PAGE_BYTES) return viaDraft(path, text, stats, (draft) => renameSync(draft, path));
  const written = writeSync(fd, text.padEnd(size), 0, 'latin1');
  if (written === size) return ftruncateSync(fd, text.length);
  // The bytes that were just overwritten have their room on the disk, so they can be put back.
  writeSync(fd, old.slice(0, written), 0, 'latin1');
  ftruncateSync(fd, old.length);
  throw new Error(`the disk took only part of ${path}`);
}
