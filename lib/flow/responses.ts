import { formatStatus } from '../codec/status';
import type { Query } from '../query/query';

/** A 303, which a browser follows with a GET. */
export function seeOther(q: Query, url: string): void {
  q.print(q.redirect({ url, status: 303, cacheControl: 'no-store' }));
}

export function answerPlainly(q: Query, status: number, text: string): void {
  q.print(q.header({ type: 'text/plain', status, cacheControl: 'no-store' }), `${formatStatus(status)}: ${text}\n`);
}
