// Compares the cookies that two responses set, by what a browser makes of them.
import { parseSetCookie, type StoredCookie } from '../../lib/codec/cookie-jar';
import { decodePath, urlDecode } from '../../lib/codec/percent';
import { headerValues } from '../client/headers';
import type { Page } from './page';
import { LruMap } from './lru-map';
import { compareText, isRandom, isTokenName, isValue } from './values';

export type Mention = (remark: string) => void;

/** What the runs of the reference (0) and the port (1) show about their cookies. */
export interface SessionEvidence {
  /** Whether the side generates a new value on each run. Undefined if it ran only once. */
  isId(side: 0 | 1, name: string, value: string): boolean | undefined;
  /** Is told of each cookie that is taken for a session's. */
  excuse(side: 0 | 1, name: string): void;
}

interface Cookie extends StoredCookie {
  /** Seconds from the response; undefined for a cookie that ends with the browser. */
  lifetime: number | undefined;
  protection: string[];
}

function cookiesOf({ response, url }: Page): Cookie[] {
  const time = response.time ?? Date.now();
  const cookies = headerValues(response.head.headers, 'set-cookie').flatMap((line): Cookie[] => {
    const cookie = parseSetCookie(line, url, time);
    if (!cookie) return [];
    const site = /;\s*samesite\s*=\s*(lax|strict)\s*(?:;|$)/i.exec(line)?.[1]!.toLowerCase();
    const traits = {
      HttpOnly: cookie.httpOnly,
      Secure: cookie.secure,
      SameSite: site,
      'SameSite=Strict': site === 'strict',
    };
    const protection = Object.entries(traits).flatMap(([name, has]) => (has ? name : []));
    const lifetime = cookie.expires === undefined ? undefined : (cookie.expires - time) / 1000;
    return [{ ...cookie, lifetime, protection }];
  });
  return cookies.sort((a, b) => compareText(a.name, b.name));
}

const isDeleted = ({ lifetime = 1 }: Cookie): boolean => lifetime <= 0;

function lastAlike(first: Cookie, second: Cookie): boolean {
  if (first.expires === second.expires) return true;
  // A year has 365 days or 365.25.
  return Math.abs(first.lifetime! - second.lifetime!) <= 60 + Math.abs(first.lifetime!) / 200;
}

function lifetimeOf({ lifetime }: Cookie): string {
  if (lifetime === undefined) return 'until the browser closes';
  const [unit, size] = lifetime >= 172_000 ? ['days', 86_400] : ['minutes', 60];
  return `for ${Math.round(lifetime / size)} ${unit}`;
}

function describe(cookie: Cookie): string {
  const scope = `path=${cookie.path}${cookie.hostOnly ? '' : `; domain=${cookie.domain}`}`;
  // Perl keeps a list in a cookie, with & between its values.
  const values = cookie.value.split('&').map((value) => urlDecode(value).replaceAll('&', '%26'));
  if (isDeleted(cookie)) return `set-cookie: ${cookie.name} is deleted; ${scope}`;
  return [`set-cookie: ${cookie.name}=${values.join('&')}`, scope, lifetimeOf(cookie), ...cookie.protection].join('; ');
}

/** Remembers the session cookies of each side, since the two need not send them with the same response. */
export class CookieComparison {
  readonly #sessionNames = new LruMap<true>(1000);
  readonly #sessions = new LruMap<Cookie>(1000);
  readonly #mention: Mention;
  #latestSession: Cookie | undefined;

  constructor(mention: Mention) {
    this.#mention = mention;
  }

  /** Lines for each side, which are equal unless there is a difference. */
  lines(reference: Page, port: Page, evidence?: SessionEvidence): [string[], string[]] {
    const [expected, actual] = [cookiesOf(reference), cookiesOf(port)];
    const lines: [string[], string[]] = [[], []];
    for (const cookie of expected) {
      if (!this.#isSession(0, cookie, actual, evidence)) lines[0].push(describe(cookie));
      else if (!isDeleted(cookie)) this.#sessions.set(cookie.name, (this.#latestSession = cookie));
    }
    for (const cookie of actual) {
      if (!this.#isSession(1, cookie, expected, evidence)) {
        const twin = expected.find(({ name, path }) => name === cookie.name && path === cookie.path);
        const lifetime = twin && lastAlike(twin, cookie) ? twin.lifetime : cookie.lifetime;
        const protection = twin ? this.#withoutAdded(cookie, twin) : cookie.protection;
        lines[1].push(describe({ ...cookie, lifetime, protection }));
        continue;
      }
      const twin = this.#sessions.get(cookie.name) ?? this.#latestSession;
      if (!twin || isDeleted(cookie)) continue;
      if (!lastAlike(twin, cookie)) {
        this.#mention(`The session's cookie lasts ${lifetimeOf(cookie)}; the original's lasts ${lifetimeOf(twin)}.`);
      }
      const kept = this.#withoutAdded(cookie, twin);
      if (kept.length === twin.protection.length) continue;
      lines[0].push([`set-cookie: ${twin.name}=(a session)`, ...twin.protection].join('; '));
      lines[1].push([`set-cookie: ${cookie.name}=(a session)`, ...kept].join('; '));
    }
    return lines;
  }

  #isSession(side: 0 | 1, cookie: Cookie, others: Cookie[], evidence?: SessionEvidence): boolean {
    const holdsId = (owner: 0 | 1, { name, value }: Cookie): boolean =>
      evidence?.isId(owner, name, decodePath(value)) ?? (isRandom(decodePath(value)) || isTokenName(name));
    const twin = others.find(({ name }) => name === cookie.name);
    if (isDeleted(cookie)) return this.#sessionNames.get(cookie.name) ?? isTokenName(cookie.name);
    // Two cookies of one name are sessions if the reference's is one, and the port's value may stand for it.
    const [reference, port] = side === 0 ? [cookie, twin] : [twin, cookie];
    const isSession =
      twin && !isDeleted(twin)
        ? holdsId(0, reference!) && (evidence?.isId(1, port!.name, decodePath(port!.value)) ?? isValue(port!.value))
        : holdsId(side, cookie);
    if (!isSession) return false;
    if (!twin) evidence?.excuse(side, cookie.name);
    this.#sessionNames.set(cookie.name, true);
    return true;
  }

  #withoutAdded(cookie: Cookie, twin: Cookie): string[] {
    const added = isDeleted(cookie) ? [] : cookie.protection.filter((trait) => !twin.protection.includes(trait));
    if (added.length > 0) this.#mention(`The cookie ${cookie.name} has gained ${added.join(' and ')}.`);
    return cookie.protection.filter((trait) => !added.includes(trait));
  }
}
