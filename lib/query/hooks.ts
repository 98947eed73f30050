// How a layer above, such as sessions, takes part in a Query's response.
import { type CgiError, textInPlaceOf } from '../errors';
import { REQUEST, RESPONSE } from './init';
import type { Query } from './query';

/** `header()`, `redirect()` and `multipartInit()` add a Set-Cookie line for each string that `cookies` then gives. */
export function onHeader(q: Query, cookies: () => readonly string[]): void {
  q[RESPONSE].openHooks().cookies.push(cookies);
}

/** Has the header carry this line, unless the script gives one of that name. A later call replaces an earlier one. */
export function setDefaultHeader(q: Query, name: string, value: string): void {
  q[RESPONSE].openHooks().defaultHeaders.set(name, value);
}

/** True once a header was made, after which no cookie can join it. */
export function headerIsMade(q: Query): boolean {
  return q[RESPONSE].headerMade;
}

/**
 * Has a host run `work` before each piece of the response leaves, and before its end. If it rejects, the request
 * fails. It gives undefined when it has nothing to do. It does not run after the script has thrown.
 */
export function beforeSend(q: Query, work: () => Promise<void> | undefined): void {
  if (isHosted(q)) q[RESPONSE].openHooks().beforeSend.push(work);
}

/** False in a bare script, and once a hosted one has returned: nothing will then call `beforeSend`'s work again. */
export function isHosted(q: Query): boolean {
  return q[RESPONSE].output.hosted;
}

/** Adds a line to the server's error log. */
export function logError(q: Query, line: string): void {
  q[REQUEST].log(line);
}

/** The error behind `cgiError()`, for a layer that shows its `visitorMessage`. The error log gets its advice, once. */
export function takeRefusal(q: Query): CgiError | undefined {
  const error = q[REQUEST].seeError();
  if (error && textInPlaceOf(error)) q[REQUEST].logRefusal(error);
  return error;
}
