import { checkOptions, readSpan, type Span } from '../codec/options';
import type { Query } from '../query/query';
import { Cookie, type Priority, type SameSite } from '../response/cookie';
import type { SessionStore } from './store';
import { CookieStore } from './stores/cookie';
import { fileStore } from './stores/file';

export interface SessionCookieOptions {
  /** Default `'CGISESSID'`. */
  name?: string;
  /** Default `'/'`. */
  path?: string;
  domain?: string;
  /** How long the browser keeps the cookie after the last visit. By default, until it closes. */
  maxAge?: Span;
  /** By default, on when the request came over HTTPS. */
  secure?: boolean;
  /** Default `true`. */
  httpOnly?: boolean;
  /** Default `'Lax'`. */
  sameSite?: SameSite;
  priority?: Priority;
  partitioned?: boolean;
}

export interface SessionsOptions {
  /** Default `fileStore()`. A store that has only `read` is read-only. */
  store?: SessionStore | Pick<SessionStore, 'read'> | CookieStore;
  /** How long a new session outlives its last use. Default `'+1d'`. */
  idle?: Span;
  /** How long a session lasts at most, however much it is used. Default 0: no limit. */
  absolute?: Span;
  /** `false` neither reads nor sends a cookie. */
  cookie?: SessionCookieOptions | false;
  /** A parameter that may carry the id when no cookie does. */
  idParam?: string;
  /** Gives the id that a request claims, in place of the cookie and `idParam`. */
  idFrom?: (q: Query) => string | undefined;
  /** Refuse a session to any address but the one that it began at, as CGI::Session's `-ip_match`. Default `false`. */
  matchAddress?: boolean;
  /** Give each new visitor a session and its cookie at once, so that values may follow the header. Default `false`. */
  saveUninitialized?: boolean;
  /** Never write: a change throws, and a visit does not put off the expiry. Default `false`. */
  readOnly?: boolean;
  /** How long to wait for each answer of the store. Default 10 seconds. */
  timeout?: Span;
}

export interface Settings extends Pick<SessionsOptions, 'idParam' | 'idFrom' | 'matchAddress' | 'saveUninitialized'> {
  /** When `readOnly` is on, only its `read` may be called. */
  store: SessionStore | CookieStore;
  idle: number;
  absolute: number;
  cookie: (SessionCookieOptions & { name: string; maxAge: number }) | undefined;
  readOnly: boolean;
  timeout: number;
}

export const DEFAULT_TIMEOUT = 10;
const SPAN = 'number|string';

function readCookie(options: SessionCookieOptions | boolean): Settings['cookie'] {
  if (options === false) return undefined;
  if (options === true) throw new TypeError('The option cookie of createSessions() must be an object or false');
  checkOptions("createSessions()'s cookie", options, {
    name: 'string',
    path: 'string',
    domain: 'string',
    maxAge: SPAN,
    secure: 'boolean',
    httpOnly: 'boolean',
    sameSite: 'string',
    priority: 'string',
    partitioned: 'boolean',
  });
  const { name = 'CGISESSID', httpOnly = true, sameSite = 'Lax', path = '/', domain } = options;
  // Browsers drop each of these without a word unless it is Secure.
  const needsSecure = /^__(host|secure)-/i.test(name) || /^none$/i.test(sameSite) || options.partitioned;
  if (needsSecure && options.secure === false)
    throw new TypeError('Browsers refuse this cookie unless it is secure: remove secure: false');
  if (/^__host-/i.test(name) && (path !== '/' || domain !== undefined)) {
    throw new TypeError("Browsers refuse a __Host- cookie with a domain, or a path other than '/'");
  }
  const maxAge = Math.ceil(readSpan('cookie.maxAge', options.maxAge ?? 0));
  const cookie = { ...options, name, httpOnly, sameSite, maxAge, secure: needsSecure ? true : options.secure };
  // A bad attribute shows now, and not at the first login.
  new Cookie({ ...cookie, value: '' });
  return cookie;
}

export function resolveSettings(options: SessionsOptions): Settings {
  checkOptions('createSessions()', options, {
    store: 'object',
    idle: SPAN,
    absolute: SPAN,
    cookie: 'object|boolean',
    idParam: 'string',
    idFrom: 'function',
    matchAddress: 'boolean',
    saveUninitialized: 'boolean',
    readOnly: 'boolean',
    timeout: SPAN,
  });
  const { store = fileStore(), idParam, idFrom, matchAddress, saveUninitialized } = options;
  const cookie = readCookie(options.cookie ?? {});
  const sealed = store instanceof CookieStore;
  if (sealed && (!cookie || idParam || idFrom)) {
    throw new TypeError('A cookieStore() needs its cookie, and takes neither idParam nor idFrom');
  }
  if (!sealed && typeof store.read !== 'function') throw new TypeError('The option store must be a session store');
  if (!cookie && !idParam && !idFrom) throw new TypeError('With cookie: false, give idParam or idFrom');
  return {
    store: store as Settings['store'],
    idle: readSpan('The option idle', options.idle ?? '+1d'),
    absolute: readSpan('The option absolute', options.absolute ?? 0),
    cookie,
    idParam,
    idFrom,
    matchAddress,
    saveUninitialized,
    readOnly: options.readOnly === true || !(sealed || 'write' in store),
    timeout: readSpan('The option timeout', options.timeout ?? DEFAULT_TIMEOUT),
  };
}
