// These take decoded text, as a Shift_JIS character may end in the byte of a backslash.
import { withoutNul } from './replace';

const isName = (segment: string): boolean => segment !== '' && segment !== '.' && segment !== '..';

/** RFC 7578 4.2: a client's file name without its folders. */
export function baseName(path: string): string {
  const name = withoutNul(path.slice(Math.max(path.lastIndexOf('/'), path.lastIndexOf('\\')) + 1));
  return isName(name) ? name : '';
}

/** A file's place in the folder that was sent. An absolute path, as old browsers send, only tells of the client's disk. */
export function relativePath(path: string): string {
  const [name, segments] = [baseName(path), withoutNul(path).split(/[/\\]/)];
  const kept = segments.filter(isName);
  return name === '' || segments[0] === '' || /^[a-z]:$/i.test(kept[0]!) ? name : kept.join('/');
}
