import { isUtf8 } from 'node:buffer';
import { parseCookies, splitCookies } from '../../codec/cookie-header';
import { AS_OBJECT } from '../../codec/named';
import { requireDecoder } from '../../request/form';
import { Cookie, type CookieOptions, type CookieValue, readCookieOptions } from '../../response/cookie';
import { STATE, type State } from '../state';
import { EnvironmentMethods } from './environment';

type WithValue =
  { value: CookieValue } | { values: CookieValue } | { '-value': CookieValue } | { '-values': CookieValue };

const headerOf = ({ env }: State): string => env.HTTP_COOKIE ?? env.COOKIE ?? '';

/** We write cookies as UTF-8 whatever the charset option says, and a Perl script beside us may not. */
function cookiesOf(state: State): Map<string, string[]> {
  if (state.cookies) return state.cookies;
  const { charset } = state.settings;
  const other = requireDecoder(charset);
  const decode = charset === undefined ? other : (bytes: Buffer) => (isUtf8(bytes) ? bytes.toString() : other(bytes));
  return (state.cookies = parseCookies(headerOf(state), decode));
}

/** The methods of Query for cookies. */
export class CookieMethods extends EnvironmentMethods {
  /** The names of the request's cookies. */
  cookie(): string[];
  /**
   * Makes a cookie to pass to `header` or `redirect`.
   * @example q.header({ cookie: q.cookie({ name: 'id', value: '42', expires: '+1h' }) })
   */
  cookie(options: CookieOptions & WithValue): Cookie;
  /** Makes a cookie with no attributes but the path `/`. */
  cookie(name: string, value: CookieValue): Cookie;
  /** The first value of one of the request's cookies. */
  cookie(name: string | { name: string } | { '-name': string }): string | undefined;
  cookie(...args: [first?: string | CookieOptions, value?: CookieValue]): string[] | Cookie | string | undefined {
    if (args.length === 0) return [...cookiesOf(this[STATE]).keys()];
    if (args.length > 2) throw new TypeError(`cookie() ${AS_OBJECT}`);
    const [first, value] = args;
    if (typeof first !== 'object') {
      return args.length > 1 ? new Cookie({ name: first, value }) : cookiesOf(this[STATE]).get(first!)?.[0];
    }
    // The keys decide, not their values, so an undefined value is an error and not a read.
    const { name } = readCookieOptions(first);
    return Object.keys(first).length === 1 && name !== undefined ? this.cookie(name) : new Cookie(first);
  }

  /** All the values of one of the request's cookies. */
  multiCookie(name: string): string[] {
    return [...(cookiesOf(this[STATE]).get(name) ?? [])];
  }

  /** The Cookie header as it was sent, or `''`. */
  rawCookie(): string;
  /** One cookie's value with nothing unescaped. */
  rawCookie(name: string): string | undefined;
  rawCookie(name?: string): string | undefined {
    return name === undefined ? headerOf(this[STATE]) : splitCookies(headerOf(this[STATE])).get(name);
  }
}
