// The file of a recording, which holds passwords and cookies, and which many processes append to at once.
import { closeSync, constants, fchmodSync, fstatSync, openSync, readSync, writeSync } from 'node:fs';
import { join, sep } from 'node:path';
import { errorCode, withPath } from '../../lib/errors';
import { realPath } from '../../lib/system/paths';

/** Throws if a web server that shows one of these folders could show the file. */
export function refuseServed(file: string, folders: (string | undefined)[]): void {
  const names = (path: string): string[] => [join(path, sep), join(realPath(path), sep)];
  for (const folder of folders) {
    if (!folder || !names(file).some((name) => names(folder).some((root) => name.startsWith(root)))) continue;
    throw new Error(
      `${file} is inside ${folder}, which visitors can reach; a recording holds passwords, so keep it elsewhere`,
    );
  }
}

/** Opens a recording to append to. A link or another user's file may have been put there to collect it. */
export function openRecording(file: string): number {
  const { O_RDWR, O_APPEND, O_CREAT, O_NOFOLLOW, O_NONBLOCK } = constants;
  let fd: number | undefined;
  try {
    fd = openSync(file, O_RDWR | O_APPEND | O_CREAT | O_NOFOLLOW | O_NONBLOCK, 0o600);
    const stats = fstatSync(fd);
    if (!stats.isFile()) throw new Error(`${file}: not a regular file`);
    if (stats.uid !== (process.geteuid?.() ?? stats.uid)) throw new Error(`${file}: belongs to another user`);
    if (stats.size > 0 && byteAt(fd, 0) !== '{') throw new Error(`${file}: holds something other than a recording`);
    if (stats.mode & 0o077) fchmodSync(fd, 0o600);
    return fd;
  } catch (error) {
    if (fd !== undefined) closeSync(fd);
    throw errorCode(error) === 'ELOOP' ? new Error(`${file}: is a link`) : error;
  }
}

function byteAt(fd: number, position: number): string {
  const byte = Buffer.alloc(1);
  return byte.toString('latin1', 0, readSync(fd, byte, 0, 1, position));
}

/** Appends in a single write, which the system keeps apart from the writes of others. */
export function appendLine(file: string, line: string): void {
  const fd = openRecording(file);
  try {
    const { size } = fstatSync(fd);
    // A full disk may have cut the last line short.
    const bytes = Buffer.from(`${size > 0 && byteAt(fd, size - 1) !== '\n' ? '\n' : ''}${line}\n`);
    const written = writeSync(fd, bytes);
    if (written < bytes.length) throw new Error(`${file}: there was room for only ${written} of ${bytes.length} bytes`);
  } catch (error) {
    throw withPath(error, file);
  } finally {
    closeSync(fd);
  }
}
