import { CRLF } from '../../codec/header-block';
import { AS_OBJECT, type Flag, isOn } from '../../codec/named';
import {
  buildHeader,
  charsetOf,
  checkCharset,
  type Cookies,
  HEADER_KEYS,
  type HeaderOptions,
  readHeaderArguments,
  type RedirectOptions,
} from '../../response/headers';
import { print, type Printable } from '../../response/print';
import { delimiterOf, partHeader, pushHeader, type PushOptions } from '../../response/server-push';
import { STATE } from '../state';
import { CookieMethods } from './cookies';

const REDIRECT_KEYS = { ...HEADER_KEYS, url: 'location', uri: 'location', location: 'location' } as const;

/** The methods of Query that make and print a response. */
export class ResponseMethods extends CookieMethods {
  /**
   * The response's header, as text to print.
   * @example q.print(q.header({ type: 'text/csv', attachment: 'orders.csv', expires: '+1h' }))
   */
  header(options?: HeaderOptions): string;
  /** @example q.print(q.header('text/plain', 404)) */
  header(
    type: string | undefined,
    status?: number | string,
    cookie?: Cookies,
    target?: string,
    expires?: string,
  ): string;
  header(
    type?: HeaderOptions | string,
    status?: number | string,
    cookie?: Cookies,
    target?: string,
    expires?: string,
  ): string {
    if (typeof type === 'string' && type.startsWith('-')) throw new TypeError(`header() ${AS_OBJECT}`);
    const args =
      typeof type === 'object' ? readHeaderArguments(type, HEADER_KEYS) : { type, status, cookie, target, expires };
    return buildHeader(this[STATE], args);
  }

  /**
   * The header of a redirect, as text to print. The default status is 302.
   * @example q.print(q.redirect({ url: '/thanks', status: 303 }))
   */
  redirect(options?: RedirectOptions): string;
  /** The second argument is a status if it is a number, and otherwise a frame, as in Perl. */
  redirect(url: string, statusOrTarget?: number | string, cookie?: Cookies): string;
  redirect(url?: RedirectOptions | string, second?: number | string, cookie?: Cookies): string {
    const args =
      typeof url === 'object'
        ? readHeaderArguments(url, REDIRECT_KEYS)
        : { location: url, cookie, ...(typeof second === 'number' ? { status: second } : { target: second }) };
    return buildHeader(this[STATE], { type: '', status: 302, ...args, location: args.location || this.selfUrl() });
  }

  /** Whether headers say `Pragma: no-cache`. Given a flag, it sets that first. */
  cache(on?: Flag): boolean {
    return on === undefined ? this[STATE].pragmaNoCache : (this[STATE].pragmaNoCache = isOn(on));
  }

  /** Whether headers say `Pragma: no-cache` and expire at once. Given a flag, it sets that first. */
  noCache(on?: Flag): boolean {
    return on === undefined ? this[STATE].expiresNow : (this[STATE].expiresNow = isOn(on));
  }

  /** Whether headers start with an HTTP status line. Given a flag, it sets that first. */
  nph(on?: Flag): boolean {
    const state = this[STATE];
    if (on !== undefined) state.settings = { ...state.settings, nph: isOn(on) };
    return state.settings.nph;
  }

  /** The charset that the next header declares. Given a name, it sets that first. */
  charset(name?: string): string {
    if (name !== undefined) this[STATE].charset = checkCharset(name);
    return charsetOf(this[STATE]);
  }

  /** The end of a header line. */
  crlf(): string {
    return CRLF;
  }

  /** The header of a server push, up to its first boundary. */
  multipartInit(options: PushOptions | string = {}): string {
    return pushHeader(this[STATE], typeof options === 'string' ? { boundary: options } : options);
  }

  /** The header of the next part of a server push. The default type is `text/html`. */
  multipartStart(options: HeaderOptions | string = {}): string {
    return partHeader(this[STATE], typeof options === 'string' ? { type: options } : options);
  }

  /** The end of a part that another will follow. */
  multipartEnd(): string {
    return delimiterOf(this[STATE]) + CRLF;
  }

  /** The end of the last part. */
  multipartFinal(): string {
    return `${delimiterOf(this[STATE])}--${CRLF}`;
  }

  /**
   * Writes to the response: bytes as they are, and text in the charset that the header declared. Throws if that
   * charset lacks a character. Gives false once the client has gone.
   */
  print(...items: Printable[]): boolean {
    return print(this[STATE], items);
  }

  /**
   * Sends what was printed, and waits until the client is ready for more. Gives false once the client has gone.
   * @example for (const row of rows) { q.print(row); if (!(await q.flush())) break; }
   */
  flush(): Promise<boolean> {
    return this[STATE].output.flush();
  }
}
