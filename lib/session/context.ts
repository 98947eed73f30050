import { beforeSend, headerIsMade, isHosted, logError, onHeader } from '../query/hooks';
import type { Query } from '../query/query';
import { normalizeAddress } from './address';
import { Autosave } from './autosave';
import { type Contents, emptyContents, encodeContents } from './contents';
import { isGone, SessionError } from './errors';
import { changeRecord, type RecordChange } from './records';
import { SessionCookie } from './session-cookie';
import type { Settings } from './settings';
import { type Task, TaskQueue } from './task';
import { type ContentsChange, TrackedSession, type TrackingSettings } from './tracked-session';

/** The note that an id was regenerated just now. After a login it also says for whom, and to which id. */
interface Regenerated {
  owner?: string;
  id?: string;
  /** The form that logged in. */
  form?: string | undefined;
}

/** Long enough for the requests under way to arrive. A browser that missed the new cookie gets none for this long. */
export const REGENERATED_SECONDS = 20;

const tooLate = (what: string, otherwise = ''): SessionError =>
  new SessionError('HEADER_MADE', `${what} needs a cookie, so it must come before header() or redirect()${otherwise}`);

/** Ties a session to one request: which changes are still possible, and when they are stored. */
export class SessionContext {
  readonly query: Query;
  readonly settings: Settings;
  /** Stands for the form that this request sent, once its CSRF token has passed. */
  form: string | undefined;
  readonly #cookie: SessionCookie;
  readonly #trackingSettings: TrackingSettings;
  readonly #queue = new TaskQueue();
  #tracked: TrackedSession;
  /** The session that the request came with. */
  #arrived: TrackedSession | undefined;
  #replaced: { id: string; form: string | undefined } | undefined;
  #ownSaver: Autosave | undefined;
  #moving = 0;
  /** The script has seen that its changes were not stored, so only its own flush() tries them again. */
  #reported = false;

  constructor(query: Query, settings: Settings) {
    this.query = query;
    this.settings = settings;
    this.#cookie = new SessionCookie(query, settings);
    const { idle, absolute, timeout, matchAddress } = settings;
    const { store } = this.#cookie;
    const address = store.keepsAddress || matchAddress ? (query.env('REMOTE_ADDR') ?? '') : undefined;
    const accepts = ({ address: first }: Contents): boolean =>
      !matchAddress || (first !== undefined && normalizeAddress(first) === normalizeAddress(address!));
    this.#trackingSettings = { store, absolute, timeout, accepts, blank: () => ({ ...emptyContents(idle), address }) };
    this.#tracked = new TrackedSession(this.#trackingSettings);
  }

  get id(): string {
    return this.#tracked.id;
  }

  get isNew(): boolean {
    return this.#tracked !== this.#arrived;
  }

  get contents(): Contents {
    return this.#tracked.contents;
  }

  /** The id that the request brought, if it was regenerated just now and this request has no cookie to give. */
  get replaced(): { id: string; form: string | undefined } | undefined {
    return this.#cookie.withheld ? this.#replaced : undefined;
  }

  *open(): Task<void> {
    const tracked = this.#tracked;
    const deadIds: string[] = [];
    for (const id of this.#cookie.claimedIds()) {
      if (yield* tracked.load(id)) break;
      deadIds.push(id);
    }
    if (tracked.isStored) this.#arrived = tracked;
    if (this.settings.readOnly) return;
    if (tracked.isStored) this.#cookie.arrived(tracked.id, yield* tracked.touch());
    else yield* this.keepNewerCookie(deadIds);
    if (!tracked.isStored && this.settings.saveUninitialized) {
      tracked.keepEmpty = true;
      this.change(() => {}, true);
    }
    onHeader(this.query, () => this.#cookiesForHeader());
    beforeSend(this.query, () => this.#save());
  }

  /** Applies a change now, and again when it is stored. `creates` says that it makes a new session worth storing. */
  change(change: ContentsChange, creates: boolean): void {
    this.#checkWritable();
    if (this.#tracked.exists || creates) {
      // The trial makes the call that overfills a cookie throw, and leaves the session as it was.
      const trial = this.#cookie.sealed ? structuredClone(this.contents) : undefined;
      if (trial) change(trial);
      this.#checkCookie(trial ?? this.contents);
    }
    this.#tracked.add(change);
    this.#reported = false;
    this.#autosave?.schedule();
  }

  /** The cookie's lifetime has changed. */
  renewCookie(): void {
    this.#cookie.renewed = true;
  }

  flush(): Promise<void> {
    return this.#perform((tracked) => tracked.commit(), true);
  }

  update(update: (contents: Contents) => boolean): Promise<void> {
    return this.#perform((tracked) =>
      tracked.commit((contents) => {
        if (!update(contents)) return false;
        this.#checkWritable();
        this.#checkCookie(contents);
        return true;
      }),
    );
  }

  async regenerate(newNote: Regenerated = {}): Promise<void> {
    this.#checkWritable();
    if (this.#tracked.exists && this.#isPastHeader()) throw tooLate('regenerate()');
    this.#moving++;
    const leaveNote = (id: string): Task<unknown> => this.regenerated(id, (note = newNote) => note);
    await this.#perform((tracked) => tracked.move(leaveNote)).finally(() => this.#moving--);
    this.#cookie.withheld = false;
  }

  /** Reads or changes the note about an old id. A cookie store has nowhere to keep one. */
  *regenerated(id: string, change: RecordChange<Regenerated> = (note) => note): Task<Regenerated | undefined> {
    if (this.#cookie.sealed) return undefined;
    return yield* changeRecord(this.#trackingSettings, `session.regenerated.v1 ${id}`, REGENERATED_SECONDS, change);
  }

  /** If one of these ids was regenerated just now, the browser has a newer cookie, which must not be replaced. */
  *keepNewerCookie(deadIds: readonly string[]): Task<void> {
    for (const id of this.settings.cookie ? deadIds : []) {
      const note = yield* this.regenerated(id);
      if (!note) continue;
      this.#cookie.withheld = true;
      this.#replaced = { id, form: note.form };
    }
  }

  /** Goes on in another session, to which the unsaved changes then apply. False if it has ended. */
  async switchTo(id: string): Promise<boolean> {
    await this.#perform(function* (tracked) {
      yield* tracked.load(id);
    });
    if (this.id === id) this.#cookie.withheld = false;
    return this.id === id;
  }

  async delete(): Promise<void> {
    this.#checkWritable();
    const old = this.#tracked;
    if (this.#cookie.sealed && old.exists && this.#isPastHeader()) throw tooLate('delete()');
    const erasing = this.#perform((tracked) => tracked.erase());
    this.#tracked = new TrackedSession(this.#trackingSettings);
    this.#cookie.deleted = true;
    this.#cookie.withheld = false;
    try {
      await erasing;
    } catch (error) {
      // The session lives on, and the script can try again.
      this.#tracked = old;
      throw error;
    }
  }

  /** The Set-Cookie value that the response must carry, if any. */
  cookie(): string | undefined {
    if (this.#moving > 0) throw new SessionError('HEADER_MADE', 'Await regenerate() before header() or redirect()');
    if (this.#cookie.sealed) void this.#save();
    return this.#cookie.line(this.#tracked);
  }

  /** Undefined while a host or the cookie sees to the saving. */
  get #autosave(): Autosave | undefined {
    if (isHosted(this.query) || this.#cookie.sealed || this.settings.readOnly) return undefined;
    return (this.#ownSaver ??= new Autosave({ save: () => this.#save(), log: (line) => logError(this.query, line) }));
  }

  #cookiesForHeader(): string[] {
    const line = this.cookie();
    try {
      // A browser may follow a redirect before this process ends, so a bare script stores what it can right now.
      // If that fails later, the changes remain, and the autosave that is due reports them.
      if (this.#autosave) this.#save()?.catch(() => {});
    } catch (error) {
      this.#reported = true;
      throw error;
    }
    return line === undefined ? [] : [line];
  }

  #isPastHeader(): boolean {
    return this.settings.cookie !== undefined && headerIsMade(this.query);
  }

  /** Throws unless the next request could find these contents. */
  #checkCookie(contents: Contents): void {
    const { sealed } = this.#cookie;
    if (this.#isPastHeader()) {
      if (sealed) throw tooLate('A change to a session in a cookieStore()');
      const otherwise = '. To set values after the header, give createSessions() saveUninitialized: true';
      if (!this.#cookie.browserHas(this.id)) throw tooLate("A new session's first value", otherwise);
    }
    sealed?.checkSize(encodeContents(contents, this.settings.absolute));
  }

  #checkWritable(): void {
    if (this.settings.readOnly)
      throw new SessionError(
        'READ_ONLY',
        'The session is read-only: the option readOnly is on, or the store has no write()',
      );
  }

  /** Stores what is due. Gives undefined when that took no waiting. */
  #save(): Promise<void> | undefined {
    const again = (): Promise<void> | undefined => this.#save();
    if (this.#queue.busy) return this.#queue.busy.then(again);
    if (this.#reported || !this.#tracked.hasChanges) return undefined;
    return this.#queue.add(() => this.#watch(this.#tracked.commit(), () => false))?.then(again);
  }

  /** Runs work for the script, which gets its error. `coversChanges` says that the error is about all of them. */
  async #perform(work: (tracked: TrackedSession) => Task<void>, coversChanges = false): Promise<void> {
    const tracked = this.#tracked;
    const reports = (error: unknown): boolean => coversChanges || isGone(error);
    const working = this.#queue.add(() => this.#watch(work(tracked), reports));
    // The script may exit without awaiting it.
    if (working) this.#autosave?.schedule();
    await working;
  }

  *#watch(task: Task<void>, reports: (error: unknown) => boolean): Task<void> {
    try {
      yield* task;
    } catch (error) {
      this.#reported ||= reports(error);
      throw error;
    }
    if (!this.#tracked.hasChanges) this.#autosave?.succeeded();
  }
}
