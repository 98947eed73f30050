import { parseCookies } from '../codec/cookie-header';
import type { Query } from '../query/query';
import { Cookie } from '../response/cookie';
import { isForeignId, isOwnId } from './ids';
import type { Settings } from './settings';
import type { SessionStore } from './store';
import { CookieStore, type OpenCookie } from './stores/cookie';
import type { TrackedSession } from './tracked-session';

/** Each cookie of the session's name costs a look in the store. */
const MAX_COOKIES = 8;

/** Where one request's id comes from, and which cookie goes back. */
export class SessionCookie {
  readonly store: SessionStore;
  /** With a cookie store, this request's copy of the session. */
  readonly sealed: OpenCookie | undefined;
  /** The script has deleted a session, so the browser must not keep its cookie. */
  deleted = false;
  renewed = false;
  /** The browser has a newer cookie than this request brought, so none goes back. */
  withheld = false;
  readonly #query: Query;
  readonly #settings: Settings;
  #arrivedAs: string | undefined;
  #sent: string | undefined;
  #touched = false;

  constructor(query: Query, settings: Settings) {
    this.#query = query;
    this.#settings = settings;
    const { store, cookie } = settings;
    this.store = store instanceof CookieStore ? (this.sealed = store.open(cookie!.name)) : store;
  }

  /** The well-formed ids that the request names, to be tried in this order. */
  *claimedIds(): Generator<string> {
    const [q, { idParam, idFrom }] = [this.#query, this.#settings];
    for (const value of idFrom ? [] : this.#values()) {
      const id = this.sealed ? this.sealed.unseal(value) : value;
      if (id !== undefined) yield id;
    }
    const id = idFrom ? idFrom(q) : idParam && (q.param(idParam) ?? q.urlParam(idParam));
    if (typeof id === 'string' && (idFrom ? isForeignId : isOwnId)(id)) yield id;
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
    if (!options || readOnly || !(tracked.exists || (this.deleted && !this.withheld))) return undefined;
    const attributes = { ...options, secure: options.secure ?? this.#query.protocol() === 'https' };
    if (!tracked.exists) return String(new Cookie({ ...attributes, value: '', maxAge: 0, expires: new Date(0) }));

    const { contents, id } = tracked;
    const maxAge = Math.ceil(contents.persistent ? contents.idle : options.maxAge) || undefined;
    // Repeating the cookie without need could undo a login in a parallel request. An id from a link never becomes one.
    const repeats = (this.renewed || (this.#touched && maxAge)) && this.#values().includes(id);
    const value = this.sealed ? this.sealed.changedText() : id !== this.#arrivedAs || repeats ? id : undefined;
    this.#sent = id;
    return value && !this.withheld ? String(new Cookie({ ...attributes, value, maxAge })) : undefined;
  }

  /** A browser sends one cookie for each path and domain that fits, all under one name. `q.cookie()` has the first. */
  #values(): string[] {
    const name = this.#settings.cookie?.name;
    if (name === undefined) return [];
    const pairs = this.#query.rawCookie().split(';');
    const values = pairs.flatMap((pair) => parseCookies(pair).get(name)?.[0] ?? []);
    return [...new Set(this.sealed ? values : values.filter(isOwnId))].slice(0, MAX_COOKIES);
  }
}
