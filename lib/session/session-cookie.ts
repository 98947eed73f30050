import type { Query } from '../query/query';
import { Cookie } from '../response/cookie';
import { isForeignId, isOwnId } from './ids';
import type { Settings } from './settings';
import type { SessionStore } from './store';
import { CookieStore, type OpenCookie } from './stores/cookie';
import type { TrackedSession } from './tracked-session';

/** Where one request's id comes from, and which cookie goes back. */
export class SessionCookie {
  readonly store: SessionStore;
  /** With a cookie store, this request's copy of the session. */
  readonly sealed: OpenCookie | undefined;
  /** The script has deleted a session, so the browser must not keep its cookie. */
  deleted = false;
  renewed = false;
  readonly #query: Query;
  readonly #settings: Settings;
  #arrivedAs: string | undefined;
  #sent: string | undefined;
  #touched = false;

  constructor(query: Query, settings: Settings) {
    this.#query = query;
    this.#settings = settings;
    const { store, cookie } = settings;
    this.store =
      store instanceof CookieStore ? (this.sealed = store.open(cookie!.name, query.cookie(cookie!.name))) : store;
  }

  /** The id that the request names, if it is well-formed. */
  claimedId(): string | undefined {
    if (this.sealed) return this.sealed.id;
    const [q, { cookie, idParam, idFrom }] = [this.#query, this.#settings];
    const fromParam = (): string | undefined => idParam && (q.param(idParam) ?? q.urlParam(idParam));
    const id = idFrom ? idFrom(q) : (cookie && q.cookie(cookie.name)) || fromParam();
    return typeof id === 'string' && (idFrom ? isForeignId : isOwnId)(id) ? id : undefined;
  }

  /** The store knew the id. `touched` says that the session's expiry was put off, so the cookie's must be too. */
  arrived(id: string, touched: boolean): void {
    this.#arrivedAs = id;
    this.#touched = touched;
  }

  browserHas(id: string): boolean {
    return id === this.#arrivedAs || id === this.#sent;
  }

  /** The value of the Set-Cookie header that is due, if one is. */
  line(tracked: TrackedSession): string | undefined {
    const { cookie: options, readOnly } = this.#settings;
    if (!options || readOnly || !(tracked.exists || this.deleted)) return undefined;
    const attributes = { ...options, secure: options.secure ?? this.#query.protocol() === 'https' };
    if (!tracked.exists) return String(new Cookie({ ...attributes, value: '', maxAge: 0, expires: new Date(0) }));

    const { contents, id } = tracked;
    const maxAge = Math.ceil(contents.persistent ? contents.idle : options.maxAge) || undefined;
    // Repeating the cookie without need could undo a login in a parallel request. An id from a link never becomes one.
    const repeats = (this.renewed || (this.#touched && maxAge)) && this.#query.cookie(options.name) === id;
    const value = this.sealed ? this.sealed.changedText() : id !== this.#arrivedAs || repeats ? id : undefined;
    this.#sent = id;
    return value && String(new Cookie({ ...attributes, value, maxAge }));
  }
}
