// Does a form's work once for each submission. The claim is a record in the store and not a value of the session, so
// that it also holds when the cookie is missing or a login changes the session's id.
import { logError } from '../query/hooks';
import type { Query } from '../query/query';
import { type AnySession, copyJson, messageOf, now, queryOf, storeOf, updateRecord } from '../session/extension';
import { nodeCrypto } from '../system/crypto';
import { CLAIM_SECONDS, waitForTurn } from './waiting';

export interface OnceResult<T> {
  /** What the work gave, in this request or in the first one. */
  value: T;
  /** True if an earlier request did the work. */
  repeated: boolean;
}

/** `json` holds `{ value }`, as text for the same reason as in an ExpiringMap. */
type Claim = { until: number } | { json: string };

/** Equal for two requests that send the same fields and files to the same address. */
async function fingerprintOf(q: Query): Promise<string> {
  const hash = nodeCrypto().createHash('sha256');
  // A form that is sent again after a CSRF refusal has a new CSRF token.
  const fields = q.param().flatMap((name) => (name === '_csrf' ? [] : [[name, q.multiParam(name)]]));
  const files = q.uploads().map(({ field, filename, size }) => [field, filename, size]);
  hash.update(JSON.stringify([q.scriptName(), q.pathInfo(), q.env('QUERY_STRING'), fields, files]));
  for (const upload of q.uploads()) for await (const piece of upload.stream()) hash.update(piece as Buffer);
  return hash.digest('hex');
}

/** Remembers the result for `seconds`. Gives undefined if it has answered the request itself. */
export async function runOnce<T>(
  session: AnySession,
  { token, seconds }: { token: string; seconds: number },
  work: () => T | Promise<T>,
): Promise<OnceResult<T> | undefined> {
  const q = queryOf(session);
  const name = `flow.submission.v1 ${token} ${await fingerprintOf(q)}`;
  const change = (next: (claim: Claim | undefined) => Claim | undefined): Promise<Claim | undefined> =>
    updateRecord(storeOf(session)!, name, Math.max(seconds, CLAIM_SECONDS), next);
  // An error here must hide neither the work's own error, nor the fact that the work is done.
  const settle = (claim: Claim | undefined): Promise<unknown> =>
    change(() => claim).catch((error: unknown) =>
      logError(q, `cgi-simple: The result of a form was not stored for a second click: ${messageOf(error)}`),
    );

  let claim: Claim | undefined;
  const isOurTurn = async (): Promise<boolean> => {
    const ours = { until: now() + CLAIM_SECONDS };
    claim = await change((other) => (other && ('json' in other || other.until > now()) ? other : ours));
    return claim === ours || 'json' in claim!;
  };
  if (!(await waitForTurn(q, isOurTurn))) return undefined;
  if ('json' in claim!) return { value: (JSON.parse(claim.json) as { value: T }).value, repeated: true };

  let done: Claim | undefined;
  try {
    const value = await work();
    // The work is done, even if its result turns out to be no JSON.
    done = { json: '{}' };
    done = { json: JSON.stringify(copyJson({ value })) };
    // The waiting request redirects at once, to a page that must see what the work changed.
    await session.flush();
    return { value, repeated: false };
  } finally {
    await settle(done);
  }
}
