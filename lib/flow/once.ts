import type { Html } from '../codec/html';
import { logError } from '../query/hooks';
import { type AnySession, queryOf, storeOf } from '../session/extension';
import { finishFirst } from '../system/finish-first';
import { type KeepOptions, readBounds } from './options';
import { hiddenField, storeToken } from './params';
import { type OnceResult, runOnce } from './run-once';
import { isToken, randomToken } from './secrets';
import { ExpiringMap } from './expiring-map';

export interface OnceOptions extends KeepOptions {
  /** The form's field. Default `'_once'`. */
  field?: string;
}

export interface OnceTokens {
  create(): string;
  /** A hidden field with a new token. */
  field(): Html;
  /**
   * Runs `work` once for each submission of a form. A request with the same token, fields and files waits for the
   * first, and gets its result, which must be JSON. A changed form is a new submission, and so is one whose work threw.
   * It gives undefined when it has answered the request itself, because the first request takes too long.
   */
  run<T>(work: () => T | Promise<T>): Promise<OnceResult<T> | undefined>;
  /** Uses a token up: by default the one in the form. True exactly once, however many processes ask. */
  consume(token?: string): Promise<boolean>;
  /** Withdraws a token. */
  remove(token: string | undefined): void;
}

/**
 * Tokens against a double submit. A session keeps 50, for 12 hours each.
 * @example
 * const form = html`<form method="post">${onceTokens(session).field()}<button>Pay</button></form>`;
 * const paid = await onceTokens(session).run(pay); // in the request that the form makes
 */
export function onceTokens(session: AnySession, options: OnceOptions = {}): OnceTokens {
  const bounds = readBounds('onceTokens()', options, { field: 'string' }, { maxAge: '+12h', max: 50 });
  const { field = '_once' } = options;
  const tokens = new ExpiringMap<1>(session, 'once', bounds);
  // Both requests of a double click would bring the same cookie, with the token still in it.
  if (!storeOf(session))
    throw new TypeError(
      'One-time tokens need a writable store on the server, such as fileStore(). A cookieStore() cannot hold them',
    );

  function create(): string {
    const token = randomToken();
    storeToken(() => tokens.put(token, 1));
    return token;
  }

  return {
    create,
    field: () => hiddenField(field, create()),
    async run(work) {
      const q = queryOf(session);
      const token = q.param(field);
      if (isToken(token)) {
        await tokens.takeOne(token);
        return finishFirst(() => runOnce(session, { token, seconds: bounds.seconds }, work));
      }
      // Only a browser sends an Origin. Other clients and the command line have no form to take a token from.
      if (q.http('Origin'))
        logError(q, `cgi-simple: A form has no ${field} field, so a double click sends it twice. Add field() to it`);
      return { value: await work(), repeated: false };
    },
    async consume(...given) {
      return (await tokens.takeOne(given.length > 0 ? given[0] : queryOf(session).param(field))) !== undefined;
    },
    remove: (token) => tokens.remove(token),
  };
}
