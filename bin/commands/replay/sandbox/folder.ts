// Walks, reads and copies a data folder. Paths are bytes, since old sites have file names that are not UTF-8.
import fs from 'node:fs';
import { dirname, relative } from 'node:path';
import { errorCode } from '../../../../lib/errors';
import { type ByteString, decodeText, encodeText, toBuffer, toByteString } from '../../../client/byte-string';
import type { Content } from '../../../comparison/files';

export const TOP = '' as ByteString;

export const pathIn = (root: string, path: ByteString): Buffer => toBuffer(`${encodeText(root)}/${path}` as ByteString);

export const childOf = (folder: ByteString, name: string): ByteString =>
  (folder ? `${folder}/${name}` : name) as ByteString;

export const isWithin = (folder: string, path: string): boolean =>
  folder === '' || `${path}/`.startsWith(folder.replace(/\/?$/, '/'));

export function statsOf(root: string, path: ByteString): fs.Stats | undefined {
  try {
    return fs.lstatSync(pathIn(root, path), { throwIfNoEntry: false });
  } catch (error) {
    if (errorCode(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}

/** Gives a path and all that lies under it. A folder is read only after it has been given. */
export function* walk(root: string, path = TOP): Generator<[ByteString, fs.Stats]> {
  const stats = statsOf(root, path);
  if (stats) yield [path, stats];
  if (!stats?.isDirectory()) return;
  for (const name of fs.readdirSync(pathIn(root, path), 'latin1')) yield* walk(root, childOf(path, name));
}

export const stampOf = ({ ino, size, mtimeMs, ctimeMs }: fs.Stats): string => `${ino} ${size} ${mtimeMs} ${ctimeMs}`;

export function contentOf(root: string, path: ByteString, stats = statsOf(root, path)): Content | undefined {
  if (!stats) return undefined;
  if (stats.isFile()) return { type: 'file', bytes: fs.readFileSync(pathIn(root, path)) };
  if (stats.isSymbolicLink()) return { type: 'link', bytes: fs.readlinkSync(pathIn(root, path), 'buffer') };
  return { type: stats.isDirectory() ? 'folder' : 'special file', bytes: Buffer.alloc(0) };
}

/** A link in the copy must lead into the copy, or a script would write through it to the real data. */
function targetInCopy(root: string, path: ByteString): Buffer {
  const [top, link] = [encodeText(root), pathIn(root, path)];
  const target = fs.existsSync(link) ? fs.realpathSync.native(link, 'latin1') : undefined;
  if (target === undefined || !isWithin(top, target)) {
    const name = decodeText(toByteString(link));
    throw new Error(
      `${name} is a symbolic link that is broken or leads out of ${root}. Make a copy with "cp -RLp", and give that to --data`,
    );
  }
  return toBuffer((relative(dirname(toByteString(link)), target) || '.') as ByteString);
}

/** Keeps permissions and times, which scripts look at. Sockets and pipes hold no data, and are left out. */
export function copyFolder(from: string, to: string): void {
  const copied: [Buffer, fs.Stats][] = [];
  for (const [path, stats] of walk(from)) {
    const copy = pathIn(to, path);
    if (stats.isSymbolicLink()) fs.symlinkSync(targetInCopy(from, path), copy);
    else if (stats.isDirectory()) fs.mkdirSync(copy);
    else if (stats.isFile()) fs.copyFileSync(pathIn(from, path), copy, fs.constants.COPYFILE_FICLONE);
    if (stats.isDirectory() || stats.isFile()) copied.push([copy, stats]);
  }
  for (const [copy, stats] of copied) {
    if (stats.isDirectory()) fs.chmodSync(copy, stats.mode);
    fs.utimesSync(copy, stats.atimeMs / 1000, stats.mtimeMs / 1000);
  }
}
