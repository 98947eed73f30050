// Tells the visitors of a recording apart. An address can't, as many share one, so their cookies do.
import { splitCookies } from '../../../lib/codec/cookie-header';
import { CookieJar, parseSetCookie } from '../../../lib/codec/cookie-jar';
import { decodePath } from '../../../lib/codec/percent';
import { headerValue, headerValues } from '../../client/headers';
import { LruMap } from '../../comparison/lru-map';
import { isGenerated } from '../../comparison/values';
import type { PastRequest } from '../../traffic/request';

/** A visitor who returns after this many others is taken for a new one. */
const MOST_VISITORS = 2000;

/** How many of a visitor's past cookies are known again. Requests that overlap may carry an old one. */
const MOST_COOKIES = 200;

/** One visitor's cookies on one side. */
export class Browser {
  readonly #jar = new CookieJar();
  /** Cookies that the script did not hand out: a page's JavaScript set them, or they are older than the recording. */
  #brought: [string, string][] = [];

  header(url: URL, { brought, missing }: Turn): string {
    this.#brought = [...new Map([...this.#brought, ...brought])];
    const names = this.#brought.map(([name]) => name);
    const nameOf = (pair: string): string => pair.split('=')[0]!;
    const kept = this.#jar
      .header(url)
      .split('; ')
      .filter((pair) => pair && !names.includes(nameOf(pair)));
    const pairs = [...kept, ...this.#brought.map((pair) => pair.join('='))];
    return pairs.filter((pair) => !missing.includes(nameOf(pair))).join('; ');
  }

  store(line: string, url: URL): void {
    this.#jar.store(line, url);
    this.#brought = this.#brought.filter(([name]) => name !== parseSetCookie(line, url)?.name);
  }
}

export interface Visitor {
  id: number;
  /** One for each side. */
  browsers: Browser[];
  /** Settles when the visitor's latest request is done. */
  done: Promise<unknown> | undefined;
  /** The recorded cookies that the visitor has had, as `name=value`. */
  seen: string[];
  /** The names of those that the visitor should still have. */
  names: string[];
  /** What the visitor's next request is expected to look like. */
  key: string;
}

export interface Turn {
  visitor: Visitor;
  /** The request's cookies that the recording never handed out. */
  brought: [string, string][];
  /** The cookies that the recorded browser did not send, having let them expire. */
  missing: string[];
}

export class Visitors {
  readonly #byState = new LruMap<Visitor>(MOST_VISITORS);
  /** False for a cookie that more than one visitor has. */
  readonly #byCookie = new LruMap<Visitor | false>(MOST_VISITORS);
  #count = 0;

  /** Takes the requests in their order. */
  turnOf(request: PastRequest): Turn {
    const { headers, client, response, origin, target } = request;
    const who = [client.REMOTE_ADDR, client.REMOTE_USER, headerValue(headers, 'user-agent')].join('\n');
    const cookies = splitCookies(headerValues(headers, 'cookie').join('; '));
    const pairs = (): string[] => Array.from(cookies, (pair) => pair.join('=')).sort();
    const state = (): string => [who, ...pairs()].join('\n');
    const keyOf = (pair: string): string =>
      isGenerated(decodePath(pair.slice(pair.indexOf('=') + 1))) ? pair : `${who}\n${pair}`;

    // Cookies that are in the state of nobody have had one added or taken away since, or have come from a new address.
    const visitor = this.#byState.get(state()) ??
      (pairs()
        .map((pair) => this.#byCookie.get(keyOf(pair)))
        .find(Boolean) ||
        undefined) ?? { id: ++this.#count, browsers: [], done: undefined, seen: [], names: [], key: '' };
    const brought = [...cookies].filter((pair) => !visitor.seen.includes(pair.join('=')));
    const missing = visitor.names.filter((name) => !cookies.has(name));

    const sent = pairs();
    for (const line of headerValues(response?.head.headers ?? [], 'set-cookie')) {
      const cookie = parseSetCookie(line, new URL(origin + target), request.started);
      if (!cookie) continue;
      if ((cookie.expires ?? Infinity) > request.started) cookies.set(cookie.name, cookie.value);
      else cookies.delete(cookie.name);
    }
    visitor.names = [...new Set([...missing, ...cookies.keys()])].slice(-MOST_COOKIES);
    const held = [...sent, ...pairs()];
    visitor.seen = [...new Set([...visitor.seen.filter((pair) => !held.includes(pair)), ...held])].slice(-MOST_COOKIES);
    for (const key of pairs().map(keyOf)) {
      this.#byCookie.set(key, (this.#byCookie.get(key) ?? visitor) === visitor && visitor);
    }
    if (this.#byState.get(visitor.key) === visitor) this.#byState.delete(visitor.key);
    this.#byState.set((visitor.key = state()), visitor);
    return { visitor, brought, missing };
  }
}
