import { readFileSync, statSync } from 'node:fs';
import { checkOptions } from '../../codec/options';
import { editFile } from './edit-file';
import { parseGroupFile, parsePasswordFile, withHash } from './htpasswd-format';
import type { UserSource } from './source';

export interface HtpasswdUsersOptions {
  /** A file of `name:hash` lines. A `!` before the hash makes the user inactive. */
  file: string;
  /** A file of `group: name name` lines. A user's groups are their roles. */
  groupFile?: string;
}

/** Clocks of file systems tick slowly, so a file this young could change again and keep its time. */
const SETTLED_MS = 2000;

/** Reads a file again only when it has changed. */
function watched<T>(file: string, parse: (bytes: Buffer, file: string) => T): () => T {
  let known: { version: string; value: T } | undefined;
  return () => {
    const { ino, size, ctimeMs } = statSync(file);
    const version = `${ino} ${size} ${ctimeMs}`;
    if (known?.version === version) return known.value;
    const settled = Date.now() - ctimeMs > SETTLED_MS;
    const value = parse(readFileSync(file), file);
    known = settled ? { version, value } : undefined;
    return value;
  };
}

/**
 * Users from Apache's password and group files. A change to either counts from the next request on.
 * @example htpasswdUsers({ file: '/etc/shop/passwd', groupFile: '/etc/shop/groups' })
 */
export function htpasswdUsers(options: HtpasswdUsersOptions): UserSource {
  checkOptions('htpasswdUsers()', options, { file: 'string', groupFile: 'string' });
  const { file, groupFile } = options;
  if (file === undefined) throw new TypeError('htpasswdUsers() needs the option file');
  const hashes = watched(file, parsePasswordFile);
  const groups = groupFile === undefined ? undefined : watched(groupFile, parseGroupFile);
  return {
    find(typed) {
      const name = typed.normalize();
      const [hash, roles = []] = [hashes().get(name), groups?.().get(name)];
      if (hash === undefined) return undefined;
      return { name, roles: [...roles], active: !hash.startsWith('!'), passwordHash: hash };
    },
    replaceHash: (name, oldHash, newHash) =>
      editFile(file, false, (old) =>
        parsePasswordFile(old, file).get(name) === oldHash ? withHash(old, file, name, newHash) : old,
      ),
  };
}
