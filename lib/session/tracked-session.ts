import { type Contents, decodeContents, dropLapsedValues, encodeContents, endOf, needsTouch } from './contents';
import { SessionError } from './errors';
import { newId } from './ids';
import { now, type SessionStore, type StoredSession } from './store';
import { backOff, callStore, type Task } from './task';

/** May be applied many times, each time to newer contents. */
export type ContentsChange = (contents: Contents) => void;

export interface TrackingSettings {
  store: SessionStore;
  absolute: number;
  timeout: number;
  /** Whether a stored session may be opened by this request. */
  accepts(contents: Contents): boolean;
  /** The contents of a new session. */
  blank(): Contents;
}

const gone = (): SessionError =>
  new SessionError('GONE', 'The change was not stored: the session has expired, or another request ended it');

/**
 * One session as a request sees it: what was last read, and the changes since. A write that finds the store changed
 * replays those changes on what is there now, so that requests never undo each other. Run one method at a time.
 */
export class TrackedSession {
  /** What is stored, with the changes applied. */
  contents: Contents;
  /** Store a new session even if it has no value. */
  keepEmpty = false;
  readonly #settings: TrackingSettings;
  #id: string | undefined;
  #stored: StoredSession | undefined;
  /** A new session that an update left with no value. It is not worth storing, but its expiry must stay. */
  #empty: Contents | undefined;
  #changes: ContentsChange[] = [];
  /** A first write has begun, so the store may know the id. */
  #created = false;

  constructor(settings: TrackingSettings) {
    this.#settings = settings;
    this.contents = settings.blank();
  }

  get id(): string {
    return (this.#id ??= newId());
  }

  get isStored(): boolean {
    return this.#stored !== undefined;
  }

  /** Whether there is a session to speak of. An empty new one costs no write and no cookie. */
  get exists(): boolean {
    return this.isStored || this.#created || this.keepEmpty || this.contents.values.size > 0;
  }

  get hasChanges(): boolean {
    return this.#changes.length > 0 && this.exists;
  }

  /** Takes on the id only if it has a live session, and says whether it has. */
  *load(id: string): Task<boolean> {
    const stored = yield* this.#read(id);
    if (!stored) return false;
    const contents = this.#replay(stored, []);
    if (endOf(contents, this.#settings.absolute) <= now() || !this.#settings.accepts(contents)) return false;
    this.#id = id;
    this.#adopt(stored, contents, 0);
    return true;
  }

  /** Puts off the idle expiry, if that is due, and says whether it was. */
  *touch(): Task<boolean> {
    if (!this.isStored || !needsTouch(this.contents)) return false;
    const next = this.#encode(this.contents);
    // Whoever wrote first has put it off too, or has ended the id, whose cookie must then not be sent again.
    if (!(yield* this.#write(this.id, next, this.#stored))) return false;
    this.#stored = next;
    return true;
  }

  add(change: ContentsChange): void {
    change(this.contents);
    this.#changes.push(change);
  }

  /** Stores the changes. `update` comes last, sees what the store holds now, and says whether it changed anything. */
  *commit(update?: (contents: Contents) => boolean): Task<void> {
    if (!update && !this.hasChanges) return;
    const changes = [...this.#changes];
    const wasStored = this.isStored;
    let stored = this.#stored;
    for (let attempt = 1; ; attempt++) {
      if (attempt > 1 || (update && wasStored)) stored = yield* this.#read(this.id);
      if (wasStored && !stored) throw gone();
      const contents = this.#replay(stored, changes);
      const changed = update?.(contents) || changes.length > 0;
      if (!stored && contents.values.size === 0 && !this.keepEmpty) {
        this.#empty = structuredClone(contents);
        return this.#adopt(undefined, contents, changes.length);
      }
      if (stored && !changed) return this.#adopt(stored, contents, 0);
      this.#created = true;
      const next = this.#encode(contents);
      if (yield* this.#write(this.id, next, stored)) return this.#adopt(next, contents, changes.length);
      yield* backOff(attempt);
    }
  }

  /** Moves to a new id. The copy comes first, so that a crash in between loses nothing. */
  *move(beforeEnd: (oldId: string) => Task<unknown>): Task<void> {
    if (!this.isStored) return void (this.#id = undefined);
    const changes = [...this.#changes];
    const id = newId();
    for (let attempt = 1; ; attempt++) {
      const stored = yield* this.#read(this.id);
      if (!stored) throw gone();
      yield* beforeEnd(this.id);
      const contents = this.#replay(stored, changes);
      const copy = this.#encode(contents);
      if (yield* this.#write(id, copy, undefined)) {
        if (yield* this.#remove(this.id, stored)) {
          this.#id = id;
          return this.#adopt(copy, contents, changes.length);
        }
        yield* this.#remove(id, copy);
      }
      yield* backOff(attempt);
    }
  }

  *erase(): Task<void> {
    let stored = this.#stored ?? (this.#created ? yield* this.#read(this.id) : undefined);
    for (let attempt = 1; stored && !(yield* this.#remove(this.id, stored)); attempt++) {
      yield* backOff(attempt);
      stored = yield* this.#read(this.id);
    }
  }

  #replay(stored: StoredSession | undefined, changes: ContentsChange[]): Contents {
    const contents = stored ? decodeContents(stored) : (structuredClone(this.#empty) ?? this.#settings.blank());
    dropLapsedValues(contents);
    for (const change of changes) change(contents);
    return contents;
  }

  #encode(contents: Contents): StoredSession {
    contents.accessed = now();
    return encodeContents(contents, this.#settings.absolute);
  }

  /** Changes that were made while the store was at work stay for the next write. */
  #adopt(stored: StoredSession | undefined, contents: Contents, done: number): void {
    this.#stored = stored;
    this.contents = contents;
    this.#changes = this.#changes.slice(done);
    for (const change of this.#changes) change(contents);
  }

  *#read(id: string): Task<StoredSession | undefined> {
    // A store in plain JavaScript may pass on its driver's null.
    return (yield* callStore(() => this.#settings.store.read(id), this.#settings.timeout)) ?? undefined;
  }

  #write(id: string, next: StoredSession, expected: StoredSession | undefined): Task<boolean> {
    return callStore(() => this.#settings.store.write(id, next, expected), this.#settings.timeout);
  }

  #remove(id: string, expected: StoredSession): Task<boolean> {
    return callStore(() => this.#settings.store.remove(id, expected), this.#settings.timeout);
  }
}
