import { join, resolve } from 'node:path';
import { checkOptions } from '../../codec/options';
import { corrupt } from '../errors';
import { isRecordId } from '../ids';
import { hasExpired, type SessionStore, type StoredSession, unlessExpired } from '../store';
import { run, wait } from '../task';
import { PrivateFolder } from './folder';
import { pruneEach } from './prune';

export interface FileStoreOptions {
  /** Where to make the private folder `cgi-simple-sessions`. By default it is in the system's temporary folder. */
  directory?: string;
  /** Wait for the disk at each write, so that not even a power cut loses one. Default `false`. */
  fsync?: boolean;
}

export const FOLDER_NAME = 'cgi-simple-sessions';

const isFileName = (id: string): boolean => /^[\da-z_-]{1,128}$/.test(id);

export const formatSessionFile = ({ data, expires }: StoredSession): string =>
  `cgi-simple-session 1 ${expires ?? 'never'}\n${data}`;

export function parseSessionFile(text: string | undefined): StoredSession | undefined {
  if (text === undefined) return undefined;
  // A power cut can leave a new file empty. That session was never on the disk.
  if (text === '') return { data: '', expires: 0 };
  const head = /^cgi-simple-session 1 (\d{1,15}|never)\n/.exec(text);
  if (!head) throw corrupt('its file is not in version 1 of the format');
  return { data: text.slice(head[0].length), expires: head[1] === 'never' ? undefined : Number(head[1]) };
}

export const temporaryFolder = (): string => (require('node:os') as typeof import('node:os')).tmpdir();

const defaultFolder = (): string => join(temporaryFolder(), `${FOLDER_NAME}-${process.geteuid?.() ?? 'user'}`);

/**
 * Keeps each session in a file, in a folder that only this user can enter. The folder must be on a local disk.
 * @example const sessions = createSessions({ store: fileStore({ directory: '/var/lib/shop' }) });
 */
export function fileStore(options: FileStoreOptions = {}): SessionStore {
  checkOptions('fileStore()', options, { directory: 'string', fsync: 'boolean' });
  const { directory, fsync } = options;
  const path = directory === undefined ? defaultFolder() : resolve(directory, FOLDER_NAME);
  const folder = new PrivateFolder(path, { fsync, anyOwner: directory !== undefined });

  function swap(id: string, text: string | undefined, expected: StoredSession | undefined): boolean {
    if (!isFileName(id)) throw new TypeError('A file store takes ids of lower-case letters, digits, _ and -');
    return folder.swap(id, text, (current) => unlessExpired(parseSessionFile(current))?.data === expected?.data);
  }

  function* ids(): Generator<string> {
    // A file that is replaced meanwhile can come up twice.
    for (const name of new Set(folder.names())) if (isFileName(name)) yield name;
  }

  return {
    read: (id) => (isFileName(id) ? unlessExpired(parseSessionFile(folder.read(id))) : undefined),
    write: (id, next, expected) => swap(id, formatSessionFile(next), expected),
    remove: (id, expected) => swap(id, undefined, expected),
    list: () => [...ids()].filter((id) => !isRecordId(id)),
    prune() {
      const isOver = (text: string | undefined): boolean => text !== undefined && hasExpired(parseSessionFile(text)!);
      folder.sweep();
      return run(
        pruneEach('files', ids(), (id) => wait(isOver(folder.read(id)) && folder.swap(id, undefined, isOver))),
      );
    },
  };
}
