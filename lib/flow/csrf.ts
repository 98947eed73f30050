import { html, type Html } from '../codec/html';
import { checkOptions, readSeconds, type Span } from '../codec/options';
import { logError } from '../query/hooks';
import {
  type AnySession,
  isLoginForm,
  isReadOnly,
  noteForm,
  now,
  queryOf,
  replacedIdOf,
  reservedValue,
} from '../session/extension';
import { comesFromElsewhere, comesFromOurPage, originAdvice, readOrigins } from './origin';
import { hiddenField, storeToken } from './params';
import { resendForm, resendPage } from './resend';
import { answerMissingToken, answerPlainly } from './responses';
import { digest, randomToken, sameSecret, sign } from './secrets';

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
   * For a refusal page of your own: a form that sends this request again with a new token. It is empty unless the
   * browser says that the request came from one of our pages.
   */
  resendForm(): Html;
  /**
   * True for GET, HEAD, OPTIONS and TRACE, and for a request from our own origin with a good token. Any other gets a
   * 403, with `resendForm` where there is one, or what `refuse` prints.
   * @example if (!csrf.protect()) return;
   */
  protect(refuse?: (failure: CsrfFailure) => void): boolean;
}

const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS', 'TRACE'];

const EXPLANATIONS: Record<CsrfFailure, string> = {
  origin: "the form was sent from another site. If it was not, the server's error log says what to set.",
  missing: 'the form has no CSRF token.',
  invalid: 'the form belongs to another session. Allow cookies, reload its page, and try again.',
  expired: 'the form is too old. Reload its page and try again.',
};

const FOR_VISITORS = {
  invalid:
    'You logged in or out after you opened the form, or your session has ended, or your browser refuses cookies.',
  expired: 'The form was open for a long time.',
};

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
  const q = queryOf(session);

  function signed(text: string): string {
    // A browser that missed the answer to its login has only the old id for now, and must be able to log in again.
    const replacedId = replacedIdOf(session);
    return `${text}.${sign(replacedId ? `replaced ${replacedId}` : session.id, `csrf.v1.${text}`)}`;
  }

  function create(): string {
    // A session with no value gets no cookie, and its id would be another by the next request.
    if (session.isNew) storeToken(() => reservedValue(session, 'flow.csrf').set(1));
    // The random part keeps a compressed page from giving the token away by its length (BREACH).
    return signed(`${Math.ceil(now())}.${randomToken()}`);
  }

  function faultOf(token: string | undefined): CsrfFailure | undefined {
    if (!token || typeof token !== 'string') return 'missing';
    const [, text, made] = /^((\d{1,12})\.[\w-]{22})\.[\w-]{43}$/.exec(token) ?? [];
    if (text === undefined || !sameSecret(token, signed(text))) return 'invalid';
    return Number(made) + seconds > now() ? undefined : 'expired';
  }

  function faultOfRequest(): CsrfFailure | undefined {
    const token = q.http(header) || q.param(field);
    const fault = faultOf(token);
    if (fault === 'missing') return fault;
    // The letter keeps Perl from taking it for a number.
    const form = `f${digest('sha256', JSON.stringify([token, q.scriptName(), q.pathInfo()])).toString('hex', 0, 16)}`;
    // A login ends all tokens, but a second click on its own button must still pass.
    if (fault && !isLoginForm(session, form)) return fault;
    noteForm(session, form);
    return undefined;
  }

  function failure(): CsrfFailure | undefined {
    if (SAFE_METHODS.includes(q.requestMethod() ?? 'GET')) return undefined;
    const fault = faultOfRequest();
    if (!comesFromElsewhere(q, origins)) return fault;
    // No other site should have a good token, so this is more likely a fault of the server's set-up.
    if (!fault) logError(q, originAdvice(q));
    return 'origin';
  }

  const newField = (): Html => hiddenField(field, create());

  // Another site could otherwise fill in the form, and leave the visitor one click from sending it.
  function resend(): Html {
    const canMakeToken = !(session.isNew && isReadOnly(session));
    return canMakeToken && comesFromOurPage(q) ? resendForm(q, field, newField) : html``;
  }

  function explain(reason: CsrfFailure): void {
    if (reason === 'missing') return answerMissingToken(q, 403, EXPLANATIONS[reason]);
    if ((reason === 'invalid' || reason === 'expired') && q.http('Accept')?.includes('text/html')) {
      const form = resend();
      const page = String(form) && resendPage(FOR_VISITORS[reason], form);
      if (page) return void q.print(q.header({ status: 403, cacheControl: 'no-store' }), page);
    }
    answerPlainly(q, 403, EXPLANATIONS[reason]);
  }

  return {
    create,
    field: newField,
    headers: () => ({ [header]: create() }),
    check: (...given) => (given.length > 0 ? faultOf(given[0]) : faultOfRequest()) === undefined,
    failure,
    resendForm: resend,
    protect(refuse = explain) {
      const reason = failure();
      if (reason) refuse(reason);
      return reason === undefined;
    },
  };
}
