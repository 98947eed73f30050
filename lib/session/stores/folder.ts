// Conditional writes to files, with no lock that a killed process could leave behind.
//
// A writer puts its draft in drafts/, removes every other draft for the same file, checks the file, and renames its
// draft over it. Of two writers at least one sees the other's draft. So either the rename of that draft came before
// the check, which then sees it, or the draft is gone and its rename fails.
import {
  closeSync,
  fchownSync,
  fsyncSync,
  lchownSync,
  lstatSync,
  mkdirSync,
  opendirSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { errorCode, withPath } from '../../errors';
import { pause } from '../../system/descriptors';

const DRAFTS = '.drafts';
const STALE_DRAFT_MS = 3_600_000;
const MAX_ATTEMPTS = 1000;

/** Gives undefined where `action` finds no such file. */
function ifPresent<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return undefined;
    throw error;
  }
}

/** The names in a folder, without holding them all in memory. */
export function* namesIn(path: string): Generator<string> {
  const folder = ifPresent(() => opendirSync(path));
  if (!folder) return;
  try {
    for (let entry; (entry = folder.readSync());) yield entry.name;
  } finally {
    folder.closeSync();
  }
}

export const uniqueSuffix = (): string => `${process.pid}-${Math.random().toString(36).slice(2)}`;

/** Whether a file is too old for its writer to be still at work. */
export function isStale(path: string): boolean {
  return (lstatSync(path, { throwIfNoEntry: false })?.mtimeMs ?? Infinity) < Date.now() - STALE_DRAFT_MS;
}

function discard(draft: string): void {
  try {
    rmSync(draft, { recursive: true, force: true });
  } catch (error) {
    // A removal has just moved its file in, so it is done, and its owner tidies up.
    if (errorCode(error) !== 'ENOTEMPTY') throw error;
  }
}

function sync(path: string): void {
  const fd = openSync(path, 'r');
  try {
    fsyncSync(fd);
  } finally {
    closeSync(fd);
  }
}

/** A folder that only its owner can enter. It is made at the first write. */
export class PrivateFolder {
  readonly #path: string;
  readonly #drafts: string;
  readonly #fsync: boolean;
  readonly #anyOwner: boolean;

  /** `anyOwner` lets root work in another user's folder, as a cron job does. */
  constructor(path: string, { fsync = false, anyOwner = false }: { fsync?: boolean; anyOwner?: boolean }) {
    this.#path = path;
    this.#drafts = `${path}/${DRAFTS}`;
    this.#fsync = fsync;
    this.#anyOwner = anyOwner;
  }

  read(name: string): string | undefined {
    return this.#exists() ? this.#read(name) : undefined;
  }

  *names(): Generator<string> {
    if (this.#exists()) for (const name of namesIn(this.#path)) if (name !== DRAFTS) yield name;
  }

  /** Replaces a file, or with no `text` removes it, if `accept` likes what it holds at that moment. */
  swap(name: string, text: string | undefined, accept: (current: string | undefined) => boolean): boolean {
    if (!this.#exists()) this.#create();
    for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
      const outcome = this.#attempt(name, text, accept);
      if (outcome !== undefined) return outcome;
      // Two writers can remove each other's drafts. A pause of random length parts them.
      pause(Math.random() * Math.min(attempt, 20));
    }
    throw new Error(`the write failed ${MAX_ATTEMPTS} times, because other processes were writing the same session`);
  }

  /** Removes what killed writers left. */
  sweep(): void {
    for (const name of this.#exists() ? namesIn(this.#drafts) : []) {
      if (isStale(`${this.#drafts}/${name}`)) discard(`${this.#drafts}/${name}`);
    }
  }

  /** Undefined when a rival removed the draft. */
  #attempt(name: string, text: string | undefined, accept: (current?: string) => boolean): boolean | undefined {
    const own = `${name}.${uniqueSuffix()}`;
    const [file, draft] = [`${this.#path}/${name}`, `${this.#drafts}/${own}`];
    let renamed = false;
    try {
      // A removal's draft is a folder to move the file into, so that it too fails once the draft is gone.
      if (text === undefined) mkdirSync(draft, 0o700);
      else this.#writeDraft(draft, text);
      if (this.#fsync) sync(draft);
      for (const other of readdirSync(this.#drafts)) {
        if (other !== own && other.startsWith(`${name}.`)) discard(`${this.#drafts}/${other}`);
      }
      if (!accept(this.#read(name))) return false;
      if (text === undefined) renameSync(file, `${draft}/removed`);
      else renameSync(draft, file);
      renamed = text !== undefined;
    } catch (error) {
      // The folder, because the file's name is the session's id.
      if (errorCode(error) !== 'ENOENT') throw withPath(error, this.#path);
      // Or a cleaner of old temporary files took the whole folder of drafts.
      return void this.#create();
    } finally {
      if (!renamed) discard(draft);
    }
    if (this.#fsync) sync(this.#path);
    return true;
  }

  #writeDraft(draft: string, text: string): void {
    const fd = openSync(draft, 'wx', 0o600);
    try {
      // When root tries a script by hand, the folder's owner must still be able to read the session.
      const owner = process.geteuid?.() === 0 ? lstatSync(this.#path) : undefined;
      if (owner?.uid) fchownSync(fd, owner.uid, owner.gid);
      writeFileSync(fd, text);
    } finally {
      closeSync(fd);
    }
  }

  #read(name: string): string | undefined {
    return ifPresent(() => readFileSync(`${this.#path}/${name}`, 'utf8'));
  }

  #create(): void {
    mkdirSync(this.#path, { recursive: true, mode: 0o700 });
    if (!this.#exists() || mkdirSync(this.#drafts, { recursive: true, mode: 0o700 }) === undefined) return;
    const { uid, gid } = lstatSync(this.#path);
    if (process.geteuid?.() === 0) lchownSync(this.#drafts, uid, gid);
  }

  /** Asked every time: in a shared place, another user could make the folder anew after a cleaner removed it. */
  #exists(): boolean {
    // throwIfNoEntry would also pass over a file in the place of a parent folder.
    const stats = ifPresent(() => lstatSync(this.#path));
    if (!stats) return false;
    if (!stats.isDirectory()) throw new Error(`${this.#path} is a link or a file, and not a folder`);
    const user = process.geteuid?.();
    if (user === undefined) return true;
    if (stats.uid !== user && !(user === 0 && this.#anyOwner)) throw new Error(`${this.#path} belongs to another user`);
    if (stats.mode & 0o077) throw new Error(`${this.#path} is open to other users: chmod 700 it`);
    return true;
  }
}
