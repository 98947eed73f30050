import { Cookie } from '../query/cookie';
import { beforeSend, headerIsMade, logError, onHeader } from '../query/hooks';
import type { Query } from '../query/query';
import { Autosave } from './autosave';
import { type Contents, emptyContents, encodeContents, endOf } from './contents';
import { SessionError } from './errors';
import { isForeignId, isOwnId } from './ids';
import { type Change, Ledger, type LedgerSettings } from './ledger';
import type { Settings } from './settings';
import { run, type Steps } from './steps';
import { type Answer, now } from './store';
import { CookieStore, type OpenCookie } from './stores/cookie';

const tooLate = (what: string): SessionError =>
  new SessionError('HEADER_MADE', `${what} needs a cookie, so it must come before header() or redirect()`);

/** Ties a session to one request: where its id comes from, which cookie goes back, and when it is stored. */
export class Visit {
  readonly query: Query;
  readonly settings: Settings;
  isNew = true;
  #ledger: Ledger;
  readonly #ledgerSettings: LedgerSettings;
  /** With a cookie store, this request's copy of the session. */
  readonly #sealed: OpenCookie | undefined;
  #autosave: Autosave | undefined;
  /** The store's work under way. Later work queues behind it. */
  #busy: Promise<unknown> | undefined;
  #moving = 0;
  /** The script has seen the error of these changes, so only its own flush() tries them again. */
  #reported = false;
  /** The id that the request came with, if the store knew it. */
  #arrivedAs: string | undefined;
  /** The id that the browser has, or gets from the header. */
  #known: string | undefined;
  #renew = false;
  #deleted = false;

  constructor(query: Query, settings: Settings) {
    this.query = query;
    this.settings = settings;
    const { cookie, idle, absolute, timeout } = settings;
    const store =
      settings.store instanceof CookieStore
        ? (this.#sealed = settings.store.open(cookie!.name, query.cookie(cookie!.name)))
        : settings.store;
    const address = 'keepsAddress' in store ? (query.env('REMOTE_ADDR') ?? '') : undefined;
    this.#ledgerSettings = {
      store,
      absolute,
      timeout,
      blank: () => ({ ...emptyContents(idle), address }),
      beforeCreate: () => this.#checkCookie(),
    };
    this.#ledger = new Ledger(this.#ledgerSettings);
  }

  get id(): string {
    return this.#ledger.id;
  }

  get contents(): Contents {
    return this.#ledger.view;
  }

  *open(): Steps<void> {
    const [id, ledger] = [this.#claimedId(), this.#ledger];
    if (id !== undefined) yield* ledger.load(id);
    if (ledger.isStored) [this.isNew, this.#arrivedAs, this.#known] = [false, id, id];
    if (this.settings.readOnly) return;
    this.#renew = ledger.touch;
    onHeader(this.query, () => this.#cookiesForHeader());
    if (beforeSend(this.query, () => this.#save()) || this.#sealed) return;
    this.#autosave = new Autosave({ save: () => this.#save(), log: (line) => logError(this.query, line) });
    if (ledger.touch) this.#autosave.schedule();
  }

  /** Applies a change now, and again when it is stored. `creates` says that it makes a new session worth storing. */
  change(change: Change, creates: boolean): void {
    this.#checkWritable();
    if (this.#ledger.isStored || creates) this.#checkCookie();
    if (this.#sealed) {
      // Trying it on a copy makes the call that overfills the cookie throw, and leaves the session as it was.
      const trial = structuredClone(this.contents);
      change(trial);
      this.#sealed.checkSize(encodeContents(trial, this.settings.absolute));
    }
    this.#ledger.add(change);
    this.#reported = false;
    this.#autosave?.schedule();
  }

  /** The cookie's lifetime has changed. */
  renewCookie(): void {
    this.#renew = true;
  }

  async flush(): Promise<void> {
    if (!this.settings.readOnly) await this.#forScript((ledger) => ledger.commit());
  }

  async update(update: (contents: Contents) => boolean): Promise<void> {
    await this.#forScript((ledger) =>
      ledger.commit((contents) => {
        if (!update(contents)) return false;
        this.#checkWritable();
        this.#checkCookie();
        return true;
      }),
    );
  }

  async regenerate(): Promise<void> {
    this.#checkWritable();
    if (this.#ledger.exists && this.#isPastHeader()) throw tooLate('regenerate()');
    const moved = (): void => void this.#moving--;
    this.#moving++;
    await this.#forScript(function* (ledger) {
      try {
        yield* ledger.move();
      } finally {
        moved();
      }
    });
  }

  async delete(): Promise<void> {
    this.#checkWritable();
    const old = this.#ledger;
    if (this.#sealed && old.exists && this.#isPastHeader()) throw tooLate('delete()');
    const erasing = this.#forScript((ledger) => ledger.erase());
    const { isNew } = this;
    [this.#ledger, this.#deleted, this.isNew] = [new Ledger(this.#ledgerSettings), true, true];
    try {
      await erasing;
    } catch (error) {
      [this.#ledger, this.#deleted, this.isNew] = [old, false, isNew];
      throw error;
    }
  }

  /** The cookie that the response must carry, if any. */
  cookie(): Cookie | undefined {
    const { cookie: options, absolute, readOnly } = this.settings;
    if (!options || readOnly) return undefined;
    if (this.#moving > 0) throw new SessionError('HEADER_MADE', 'Await regenerate() before header() or redirect()');
    const ledger = this.#ledger;
    const attributes = { ...options, secure: options.secure ?? this.query.protocol() === 'https' };
    if (!ledger.exists) {
      return this.#deleted ? new Cookie({ ...attributes, value: '', maxAge: 0, expires: new Date(0) }) : undefined;
    }
    if (this.#sealed) void this.#save();
    const { view, id } = ledger;
    const life = view.persistent ? Math.ceil(endOf({ ...view, accessed: now() }, absolute) - now()) : options.maxAge;
    // Repeating the cookie without need could undo a login in a parallel request. An id from a link is never made one.
    const renew = this.#renew && life > 0 && this.query.cookie(options.name) === id;
    const value = this.#sealed ? this.#sealed.changedText() : id !== this.#arrivedAs || renew ? id : undefined;
    return value === undefined ? undefined : new Cookie({ ...attributes, value, maxAge: life || undefined });
  }

  #claimedId(): string | undefined {
    if (this.#sealed) return this.#sealed.id;
    const { cookie, idParam, idFrom } = this.settings;
    const q = this.query;
    const id = idFrom
      ? idFrom(q)
      : (cookie && q.cookie(cookie.name)) || (idParam && (q.param(idParam) ?? q.urlParam(idParam)));
    return typeof id === 'string' && (idFrom ? isForeignId : isOwnId)(id) ? id : undefined;
  }

  #cookiesForHeader(): string[] {
    const cookie = this.cookie();
    if (this.#ledger.exists || this.#busy) this.#known = this.id;
    // A browser may follow a redirect before this process ends, so a bare script stores what it can right now.
    if (this.#autosave) this.#saveForHeader();
    return cookie ? [cookie.toString()] : [];
  }

  #saveForHeader(): void {
    if (this.#busy) return;
    try {
      // If this write fails later, the changes remain, and the autosave that is due reports them.
      this.#save()?.catch(() => {});
    } catch (error) {
      this.#reported = true;
      throw error;
    }
  }

  #isPastHeader(): boolean {
    return this.settings.cookie !== undefined && headerIsMade(this.query);
  }

  #checkCookie(): void {
    if (!this.#isPastHeader()) return;
    if (this.#sealed) throw tooLate('A change to a session in a cookieStore()');
    if (this.#known !== this.id) throw tooLate("A new session's first value");
  }

  #checkWritable(): void {
    if (this.settings.readOnly) throw new SessionError('READ_ONLY', 'The session is read-only');
  }

  /** Stores what is due. Gives undefined when that took no waiting. */
  #save(): Promise<void> | undefined {
    const again = (): Promise<void> | undefined => this.#save();
    if (this.#busy) return this.#busy.then(again);
    const ledger = this.#ledger;
    if (this.#reported || !(ledger.hasChanges || ledger.touch)) return undefined;
    const saving = this.#enqueue(() => ledger.commit());
    return saving instanceof Promise ? saving.then(again) : undefined;
  }

  /** Runs work whose error goes to the script. */
  async #forScript(work: (ledger: Ledger) => Steps<void>): Promise<void> {
    const ledger = this.#ledger;
    const failed = (error: unknown): void => {
      // An error of the script's own function says nothing about its other changes.
      if (error instanceof SessionError && error.code !== 'HEADER_MADE') this.#reported = true;
    };
    const steps = function* (): Steps<void> {
      try {
        yield* work(ledger);
      } catch (error) {
        failed(error);
        throw error;
      }
    };
    const working = this.#enqueue(steps);
    if (this.#busy) this.#autosave?.schedule();
    await working;
  }

  #enqueue(work: () => Steps<void>): Answer<void> {
    const start = (): Answer<void> => run(this.#noteSuccess(work()));
    const working = this.#busy ? this.#busy.then(start) : start();
    if (working instanceof Promise) {
      const release = (): void => void (this.#busy === busy && (this.#busy = undefined));
      const busy = (this.#busy = working.then(release, release));
    }
    return working;
  }

  *#noteSuccess(steps: Steps<void>): Steps<void> {
    yield* steps;
    if (!this.#ledger.hasChanges) this.#autosave?.succeeded();
  }
}
