import { lstatSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { checkOptions } from '../../codec/options';
import { isRecordId } from '../ids';
import { create, isDraft, type LockedFile, rewrite, withLock } from '../perl/files';
import { fromPerl, toPerl } from '../perl/translate';
import { hasExpired, type SessionStore, type StoredSession, unlessExpired } from '../store';
import { run, type Task, wait } from '../task';
import { fileStore, temporaryFolder } from './file';
import { isStale, namesIn } from './folder';
import { pruneEach } from './prune';

export interface PerlFileStoreOptions {
  /** CGI::Session's `Directory`. Default: the system's temporary folder, as in Perl. */
  directory?: string;
  /** Write text as UTF-8 bytes, for Perl scripts that do not decode their input. Default `false`: as characters. */
  bytes?: boolean;
}

const PREFIX = 'cgisess_';

const isFileId = (id: string): boolean => /^[\w-]{1,128}$/.test(id);

/**
 * Shares sessions with Perl's CGI::Session 4, in its default files. Their text is parsed, and never run.
 * @example const sessions = createSessions({ store: perlFileStore({ directory: '/var/lib/shop/sessions' }) });
 */
export function perlFileStore(options: PerlFileStoreOptions = {}): SessionStore {
  checkOptions('perlFileStore()', options, { directory: 'string', bytes: 'boolean' });
  const { bytes = false } = options;
  const directory = resolve(options.directory ?? temporaryFolder());
  // Perl opens any file that a cookie names, so records are kept where it does not look.
  const records = fileStore({ directory: options.directory });

  /** Perl makes a file empty before it locks it. */
  const parse = (text: string | undefined): StoredSession | undefined => (text ? fromPerl(text, bytes) : undefined);

  /** A look without the lock, which costs a process. Whatever is in doubt gets a second look with it. */
  function seemsLive(path: string): boolean {
    if (!lstatSync(path, { throwIfNoEntry: false })?.isFile()) return false;
    try {
      return unlessExpired(parse(readFileSync(path, 'latin1'))) !== undefined;
    } catch {
      return false;
    }
  }

  function pathOf(id: string): string {
    if (!isFileId(id)) throw new TypeError('A Perl file store takes ids of letters, digits, _ and -');
    return join(directory, PREFIX + id);
  }

  function* read(id: string): Task<StoredSession | undefined> {
    if (!isFileId(id)) return undefined;
    return unlessExpired(parse(yield* withLock(pathOf(id), 'shared', ({ text }) => text)));
  }

  /** Undefined if there is no file. */
  function change(id: string, expected: StoredSession | undefined, act: (file: LockedFile) => void) {
    const wanted = expected && toPerl(id, expected, bytes);
    return withLock(pathOf(id), 'exclusive', (file) => {
      const current = unlessExpired(parse(file.text));
      const matches = current ? file.text === wanted || current.data === expected?.data : !expected;
      if (matches) act(file);
      return matches;
    });
  }

  function* write(id: string, next: StoredSession, expected: StoredSession | undefined): Task<boolean> {
    const text = toPerl(id, next, bytes);
    const written = yield* change(id, expected, (file) => rewrite(file, text));
    if (written !== undefined || expected) return written ?? false;
    mkdirSync(directory, { recursive: true, mode: 0o770 });
    return create(pathOf(id), text);
  }

  function* remove(id: string, expected: StoredSession): Task<boolean> {
    return (yield* change(id, expected, ({ path }) => rmSync(path, { force: true }))) ?? false;
  }

  function* removeIfExpired(id: string): Task<boolean> {
    const removeLocked = ({ path, text }: LockedFile): boolean => {
      const isOver = text === '' ? isStale(path) : hasExpired(fromPerl(text));
      if (isOver) rmSync(path, { force: true });
      return isOver;
    };
    return !seemsLive(pathOf(id)) && ((yield* withLock(pathOf(id), 'exclusive', removeLocked)) ?? false);
  }

  function ids(): string[] {
    const names = [...new Set(namesIn(directory))].filter((name) => name.startsWith(PREFIX));
    return names.map((name) => name.slice(PREFIX.length)).filter((id) => isFileId(id) && !isRecordId(id));
  }

  function* prune(): Task<number> {
    for (const name of namesIn(directory)) {
      if (isDraft(name) && isStale(join(directory, name))) rmSync(join(directory, name), { force: true });
    }
    return (yield* wait(records.prune())) + (yield* pruneEach('files', ids(), removeIfExpired));
  }

  return {
    keepsAddress: true,
    read: (id) => (isRecordId(id) ? records.read(id) : run(read(id))),
    write: (id, next, expected) =>
      isRecordId(id) ? records.write(id, next, expected) : run(write(id, next, expected)),
    remove: (id, expected) => (isRecordId(id) ? records.remove(id, expected) : run(remove(id, expected))),
    list: ids,
    prune: () => run(prune()),
  };
}
