import type { Html } from '../codec/html';
import type { Query } from '../query/query';
import { checkOptions, type Span } from '../session/options';
import { now } from '../session/store';
import { answerPlainly, hiddenField } from './carry';
import { type AnySession, readSeconds, readTexts } from './options';
import { randomToken, sameSecret, sign } from './secrets';
import { ownSlot, requestOf } from './shelf';

/** Why a request failed the check: it came from another origin, or its token is missing, wrong or too old. */
export type CsrfFailure = 'origin' | 'missing' | 'invalid' | 'expired';

export interface CsrfOptions {
  /** The form's field. Default `'_csrf'`. */
  field?: string;
  /** The request's header. Default `'X-CSRF-Token'`. */
  header?: string;
  /** How long a token lasts. Default `'+12h'`. */
  maxAge?: Span;
  /** Other origins whose pages may post here, such as `'https://www.example.com'`. They need the token too. */
  origins?: readonly string[];
}

export interface CsrfTokens {
  /** A token for this session. Each call gives another, and each can be used many times. */
  create(): string;
  /** A hidden field with a token. */
  field(): Html;
  /** A header with a token, for `fetch`. */
  headers(): Record<string, string>;
  /** Whether a token is good: by default the one in the request's header or form. */
  check(token?: string): boolean;
  /** Why `protect` would refuse this request, or undefined. */
  failure(): CsrfFailure | undefined;
  /**
   * True for GET, HEAD, OPTIONS and TRACE, and for a request from our own origin with a good token. Any other gets a
   * 403, or what `refuse` prints.
   * @example if (!csrf.protect()) return;
   */
  protect(refuse?: (failure: CsrfFailure) => void): boolean;
}

const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS', 'TRACE'];

const EXPLANATIONS: Record<CsrfFailure, string> = {
  origin: 'the form was sent from another site.',
  missing: 'the form has no CSRF token.',
  invalid: 'the form belongs to another session. Allow cookies, reload its page, and try again.',
  expired: 'the form is too old. Reload its page and try again.',
};

function readOrigins(origins: readonly string[]): readonly string[] {
  const bad = readTexts('The option origins', origins).find(
    (text) => !URL.canParse(text) || new URL(text).origin !== text,
  );
  if (bad === undefined) return origins;
  throw new TypeError(`${JSON.stringify(bad)} is no origin: write it as in 'https://www.example.com', with no path`);
}

function isOwnOrigin(q: Query, origin: string): boolean {
  const base = q.url({ base: true }).toLowerCase();
  // Debian's nginx passes the Host without its port, and a proxy that ends TLS leaves the script seeing http.
  const ours = [base, `${base}:${q.serverPort()}`].flatMap((own) => [own, own.replace(/^http:/, 'https:')]);
  return ours.includes(origin);
}

function comesFromElsewhere(q: Query, trusted: readonly string[]): boolean {
  const [site, origin] = [q.http('Sec-Fetch-Site'), q.http('Origin')];
  if (origin && trusted.includes(origin)) return false;
  // The browser's own verdict holds even where a proxy has changed the Host. It is sent only to secure origins.
  if (site) return site !== 'same-origin' && site !== 'none';
  return origin ? !isOwnOrigin(q, origin) : false;
}

/**
 * Protects forms from being posted by other sites. Tokens are signed with the session's id, so there is no secret to
 * set up, and a login ends those made before it.
 * @example
 * const csrf = csrfTokens(session);
 * if (!csrf.protect()) return;
 * const form = html`<form method="post">${csrf.field()}<button>Send</button></form>`;
 */
export function csrfTokens(session: AnySession, options: CsrfOptions = {}): CsrfTokens {
  const types = { field: 'string', header: 'string', maxAge: 'number|string', origins: 'object' };
  checkOptions('csrfTokens()', options, types);
  const { field = '_csrf', header = 'X-CSRF-Token' } = options;
  const [seconds, origins] = [readSeconds('maxAge', options.maxAge ?? '+12h'), readOrigins(options.origins ?? [])];
  const q = requestOf(session);
  const signed = (text: string): string => `${text}.${sign(session.id, `csrf.v1.${text}`)}`;

  function create(): string {
    // A session with no value gets no cookie, and its id would be another by the next request.
    if (session.isNew) ownSlot(session, 'flow.csrf').set(1);
    // The random part keeps a compressed page from giving the token away by its length (BREACH).
    return signed(`${Math.ceil(now())}.${randomToken()}`);
  }

  function faultOf(token: string | undefined): CsrfFailure | undefined {
    if (!token) return 'missing';
    const [, text, made] = /^((\d{1,12})\.[\w-]{22})\.[\w-]{43}$/.exec(token) ?? [];
    if (text === undefined || !sameSecret(token, signed(text))) return 'invalid';
    return Number(made) + seconds > now() ? undefined : 'expired';
  }

  const sentToken = (): string | undefined => q.http(header) || q.param(field);

  function failure(): CsrfFailure | undefined {
    if (SAFE_METHODS.includes(q.requestMethod() ?? 'GET')) return undefined;
    return comesFromElsewhere(q, origins) ? 'origin' : faultOf(sentToken());
  }

  function refusePlainly(reason: CsrfFailure): void {
    // A request that was too large has no fields at all, and its sender should hear that.
    const status = reason === 'missing' && q.cgiError();
    if (status) q.print(q.header({ type: 'text/plain', status }), `${status}\n`);
    else answerPlainly(q, 403, EXPLANATIONS[reason]);
  }

  return {
    create,
    field: () => hiddenField(field, create()),
    headers: () => ({ [header]: create() }),
    check: (...given) => faultOf(given.length > 0 ? given[0] : sentToken()) === undefined,
    failure,
    protect(refuse = refusePlainly) {
      const reason = failure();
      if (reason) refuse(reason);
      return reason === undefined;
    },
  };
}
