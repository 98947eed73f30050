import { formatStatus } from '../codec/status';
import { visitorMessage } from '../errors';
import { takeRefusal } from '../query/hooks';
import type { Query } from '../query/query';

/** A 303, which a browser follows with a GET. */
export function seeOther(q: Query, url: string): void {
  q.print(q.redirect({ url, status: 303, cacheControl: 'no-store' }));
}

export function answerPlainly(q: Query, status: number, text: string): void {
  q.print(q.header({ type: 'text/plain', status, cacheControl: 'no-store' }), `${formatStatus(status)}: ${text}\n`);
}

/**
 * Answers a request that lacks a token. One that was refused, as for its size, has no fields at all, and its sender
 * must hear that in place of `text`.
 */
export function answerMissingToken(q: Query, status: number, text: string): void {
  const refusal = takeRefusal(q);
  if (refusal) answerPlainly(q, refusal.status, visitorMessage(refusal));
  else answerPlainly(q, status, text);
}
