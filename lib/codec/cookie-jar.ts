import { trimBlanks } from './cookie-header';
import { parseHttpDate } from './dates';

/** A cookie as a client keeps it. The name and the value are as they were sent, still escaped. */
export interface StoredCookie {
  name: string;
  value: string;
  /** In lower case, with no leading dot. */
  domain: string;
  /** False when the cookie goes to subdomains too. */
  hostOnly: boolean;
  path: string;
  /** Milliseconds since 1970; undefined for a cookie that lasts as long as the jar. */
  expires: number | undefined;
  secure: boolean;
  httpOnly: boolean;
}

function splitAtEquals(text: string): [string, string] {
  const at = text.includes('=') ? text.indexOf('=') : text.length;
  return [trimBlanks(text.slice(0, at)), trimBlanks(text.slice(at + 1))];
}

const inDomain = (host: string, domain: string): boolean => host === domain || host.endsWith(`.${domain}`);
const inPath = (path: string, prefix: string): boolean =>
  path === prefix || path.startsWith(prefix.endsWith('/') ? prefix : `${prefix}/`);

/** RFC 6265 5.2 and 5.3. Gives undefined for a cookie that a browser would ignore. */
export function parseSetCookie(line: string, url: URL, now = Date.now()): StoredCookie | undefined {
  const [pair = '', ...rest] = line.split(';');
  const [name, value] = splitAtEquals(pair);
  const attributes = new Map(rest.map(splitAtEquals).map(([key, text]) => [key.toLowerCase(), text]));
  const domain = attributes.get('domain')?.replace(/^\./, '').toLowerCase();
  if (name === '' || !pair.includes('=') || (domain && !inDomain(url.hostname, domain))) return undefined;
  const [path = '', maxAge = '', date = ''] = ['path', 'max-age', 'expires'].map((key) => attributes.get(key));
  const expires = /^-?\d+$/.test(maxAge) ? now + Number(maxAge) * 1000 : parseHttpDate(date);
  return {
    name,
    value,
    domain: domain || url.hostname,
    hostOnly: !domain,
    path: path.startsWith('/') ? path : url.pathname.slice(0, url.pathname.lastIndexOf('/')) || '/',
    expires: Number.isNaN(expires) ? undefined : expires,
    secure: attributes.has('secure'),
    httpOnly: attributes.has('httponly'),
  };
}

/** A browser's memory of cookies, for tools that play the client. */
export class CookieJar {
  #cookies: StoredCookie[];

  constructor(cookies: Iterable<StoredCookie> = []) {
    this.#cookies = [...cookies];
  }

  /** Takes one Set-Cookie value from the response to `url`. */
  store(line: string, url: URL): void {
    const cookie = parseSetCookie(line, url);
    if (!cookie) return;
    const same = this.#cookies.findIndex(
      ({ name, domain, path }) => name === cookie.name && domain === cookie.domain && path === cookie.path,
    );
    this.#cookies[same < 0 ? this.#cookies.length : same] = cookie;
  }

  /** The Cookie header of a request to `url`, or `''`. Longer paths come first (RFC 6265 5.4). */
  header(url: URL): string {
    return this.list()
      .filter(({ domain, hostOnly }) => (hostOnly ? url.hostname === domain : inDomain(url.hostname, domain)))
      .filter(({ path, secure }) => inPath(url.pathname, path) && (!secure || url.protocol === 'https:'))
      .sort((a, b) => b.path.length - a.path.length)
      .map(({ name, value }) => `${name}=${value}`)
      .join('; ');
  }

  /** The cookies that have not expired. */
  list(): StoredCookie[] {
    this.#cookies = this.#cookies.filter(({ expires }) => expires === undefined || expires > Date.now());
    return [...this.#cookies];
  }
}
