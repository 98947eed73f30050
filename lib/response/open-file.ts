import { type BigIntStats, closeSync, constants, fstatSync, openSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { errorCode } from '../errors';
import { isInside } from '../system/paths';

export interface OpenFile {
  fd: number;
  path: string;
  stats: BigIntStats;
}

const NO_SUCH_FILE = ['ENOENT', 'ENOTDIR', 'ENAMETOOLONG', 'ELOOP', 'EISDIR', 'ENXIO'];

/** The real path, if neither the name nor a link on the way leads out of the root, or to a name with a leading dot. */
function inside(root: string, path: string): string | undefined {
  if (path.split(/[/\\]/).some((segment) => /^\../s.test(segment))) return undefined;
  const real = realpathSync(join(root, path));
  return isInside(root, real) ? real : undefined;
}

/** Opens a regular file, or gives undefined. What is the site's fault, such as a missing root or permission, throws. */
export function openFile(path: string, root: string | undefined): OpenFile | undefined {
  const realRoot = root === undefined ? undefined : realpathSync(root);
  if (path.includes('\0')) return undefined;
  try {
    const file = realRoot === undefined ? path : inside(realRoot, path);
    if (file === undefined) return undefined;
    // Opening a named pipe would otherwise wait for a writer.
    const fd = openSync(file, constants.O_RDONLY | constants.O_NONBLOCK);
    const stats = fstatSync(fd, { bigint: true });
    if (stats.isFile()) return { fd, path: file, stats };
    closeSync(fd);
  } catch (error) {
    if (!NO_SUCH_FILE.includes(errorCode(error) ?? '')) throw error;
  }
  return undefined;
}
