import { formatCookiePair, parseCookies, splitCookies } from '../codec/cookie-header';
import { type Expiry, formatExpiry, parseDuration } from '../codec/dates';
import { addAliases, type Dashed, type Flag, isOn, readNamed, type Scalar, toText, toTexts } from '../codec/named';
import { noRequestHere, scope } from '../request/scope';
import { processVariables } from '../request/this-process';
import { cookieHeaderOf } from '../request/variables';

/** One value, a list, or an object, which is stored as a list of its keys and values. */
export type CookieValue = Scalar | readonly Scalar[] | Readonly<Record<string, Scalar>>;

type AnyCase<T extends string> = T | Lowercase<T> | Uppercase<T>;
export type SameSite = AnyCase<'Strict' | 'Lax' | 'None'>;
export type Priority = AnyCase<'Low' | 'Medium' | 'High'>;

export interface CookieOptions extends Dashed {
  name?: string;
  value?: CookieValue;
  values?: CookieValue;
  /** Default `'/'`. */
  path?: string;
  domain?: string;
  expires?: Expiry;
  /** Seconds, or an offset such as `'+1h'`. */
  maxAge?: number | string;
  max_age?: number | string;
  'max-age'?: number | string;
  secure?: Flag;
  httpOnly?: Flag;
  httponly?: Flag;
  sameSite?: SameSite;
  samesite?: SameSite;
  priority?: Priority;
  partitioned?: Flag;
}

export type WithValue =
  { value: CookieValue } | { values: CookieValue } | { '-value': CookieValue } | { '-values': CookieValue };

const KEYS = {
  name: 'name',
  value: 'value',
  values: 'value',
  path: 'path',
  domain: 'domain',
  expires: 'expires',
  maxage: 'maxAge',
  secure: 'secure',
  httponly: 'httpOnly',
  samesite: 'sameSite',
  priority: 'priority',
  partitioned: 'partitioned',
} as const;

/** Browsers drop a cookie whose name and value are longer than this together. */
export const MAX_COOKIE_BYTES = 4096;

export function readCookieOptions(options: CookieOptions): CookieOptions {
  return readNamed<CookieOptions>('A cookie', options, KEYS);
}

function attribute(name: string, value: string): string {
  if (/[^ -:<-~]/.test(value)) throw new TypeError(`A cookie's ${name} must be printable ASCII with no semicolon`);
  return value;
}

function oneOf(name: string, value: string, choices: string[]): string {
  const choice = choices.find((text) => text.toLowerCase() === toText(value).toLowerCase());
  if (choice === undefined) throw new TypeError(`A cookie's ${name} must be one of ${choices.join(', ')}`);
  return choice;
}

function currentRequest(): NonNullable<typeof scope.bare> {
  const hosted = scope.current?.getStore()?.request;
  if (hosted) return hosted;
  if (scope.resident) throw noRequestHere('Cookie.fetch()');
  if (scope.bare) return scope.bare;
  const env = processVariables();
  return { env, cookies: parseCookies(cookieHeaderOf(env)) };
}

const toCookies = (cookies: Map<string, string[]>): Record<string, Cookie> =>
  toRecord(Array.from(cookies, ([name, value]) => [name, new Cookie({ name, value })]));

function toRecord<T>(entries: Iterable<[string, T]>): Record<string, T> {
  // With no prototype, a cookie named constructor is absent unless it was sent.
  return Object.setPrototypeOf(Object.fromEntries(entries), null) as Record<string, T>;
}

/**
 * A cookie to send. Each accessor gives its attribute, and sets it first when given a value.
 * @example q.header({ cookie: new Cookie({ name: 'id', value: '42', expires: '+1h', httpOnly: true }) })
 */
export class Cookie {
  #name = '';
  #values: string[] = [];
  #path = '/';
  #domain: string | undefined;
  #expires: string | undefined;
  #maxAge: number | undefined;
  #secure = false;
  #httpOnly = false;
  #sameSite: string | undefined;
  #priority: string | undefined;
  #partitioned = false;

  constructor(options: CookieOptions) {
    const given = readCookieOptions(options);
    if (given.name === undefined || given.value === undefined) throw new TypeError('A cookie needs a name and a value');
    for (const [key, value] of Object.entries(given)) this[key as 'name'](value as string);
  }

  /** The cookies in a Cookie header, by name. */
  static parse(header: string): Record<string, Cookie> {
    return toCookies(parseCookies(header));
  }

  /** The cookies of this CGI request, by name. */
  static fetch(): Record<string, Cookie> {
    return toCookies(currentRequest().cookies);
  }

  /** The cookies of this CGI request as they were sent, with nothing unescaped. */
  static rawFetch(): Record<string, string> {
    return toRecord(splitCookies(cookieHeaderOf(currentRequest().env)));
  }

  static raw_fetch(): Record<string, string> {
    return Cookie.rawFetch();
  }

  name(name?: string): string {
    if (name === '') throw new TypeError('A cookie needs a name');
    return name === undefined ? this.#name : (this.#name = toText(name));
  }

  /** The first value. */
  value(value?: CookieValue): string {
    return this.values(value)[0] ?? '';
  }

  /** All the values. */
  values(value?: CookieValue): string[] {
    const isRecord = typeof value === 'object' && !Array.isArray(value);
    if (value !== undefined) this.#values = isRecord ? Object.entries(value).flat().map(toText) : toTexts(value);
    return [...this.#values];
  }

  path(path?: string): string {
    return path === undefined ? this.#path : (this.#path = attribute('path', path) || '/');
  }

  domain(domain?: string): string | undefined {
    return domain === undefined ? this.#domain : (this.#domain = attribute('domain', domain) || undefined);
  }

  /** As in Perl, `''` and 0 mean no date: the cookie lasts until the browser closes. */
  expires(when?: Expiry): string | undefined {
    if (when !== undefined) this.#expires = isOn(when) ? formatExpiry(when, 'cookie') : undefined;
    return this.#expires;
  }

  /** In seconds. */
  maxAge(age?: number | string): number | undefined {
    if (age === undefined) return this.#maxAge;
    const seconds = parseDuration(String(age));
    if (seconds === undefined) throw new TypeError(`A cookie's maxAge must be seconds, or an offset such as '+1h'`);
    return (this.#maxAge = Math.max(seconds, 0));
  }

  secure(on?: Flag): boolean {
    return on === undefined ? this.#secure : (this.#secure = isOn(on));
  }

  httpOnly(on?: Flag): boolean {
    return on === undefined ? this.#httpOnly : (this.#httpOnly = isOn(on));
  }

  sameSite(rule?: SameSite): string | undefined {
    return rule === undefined ? this.#sameSite : (this.#sameSite = oneOf('sameSite', rule, ['Strict', 'Lax', 'None']));
  }

  priority(level?: Priority): string | undefined {
    if (level !== undefined) this.#priority = oneOf('priority', level, ['Low', 'Medium', 'High']);
    return this.#priority;
  }

  partitioned(on?: Flag): boolean {
    return on === undefined ? this.#partitioned : (this.#partitioned = isOn(on));
  }

  /** The value of a Set-Cookie header. Throws for a cookie that is too large for browsers to keep. */
  toString(): string {
    const pair = formatCookiePair(this.#name, this.#values);
    if (pair.length - 1 > MAX_COOKIE_BYTES) {
      throw new RangeError(
        `A cookie of ${pair.length - 1} bytes is over the ${MAX_COOKIE_BYTES} that browsers keep: store less in it`,
      );
    }
    return [
      pair,
      this.#domain && `domain=${this.#domain}`,
      `path=${this.#path}`,
      this.#expires && `expires=${this.#expires}`,
      this.#maxAge !== undefined && `max-age=${this.#maxAge}`,
      this.#secure && 'secure',
      this.#httpOnly && 'HttpOnly',
      this.#sameSite && `SameSite=${this.#sameSite}`,
      this.#priority && `Priority=${this.#priority}`,
      this.#partitioned && 'Partitioned',
    ]
      .filter(Boolean)
      .join('; ');
  }

  declare asString: Cookie['toString'];
  declare as_string: Cookie['toString'];
  declare max_age: Cookie['maxAge'];
  declare httponly: Cookie['httpOnly'];
  declare samesite: Cookie['sameSite'];
}

addAliases(Cookie.prototype, {
  asString: 'toString',
  as_string: 'toString',
  max_age: 'maxAge',
  httponly: 'httpOnly',
  samesite: 'sameSite',
});
