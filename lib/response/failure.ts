// What the client gets when a script fails.
import { formatStatus } from '../codec/status';
import { CgiError, ScriptDied, textInPlaceOf } from '../errors';
import type { CgiRequest } from '../request/cgi-request';
import { markSeen } from '../request/unseen-errors';
import { scope } from '../request/scope';
import { startedByServer } from '../request/variables';
import { lazy } from '../system/lazy';
import type { CgiResponse } from './cgi-response';
import { isHtml } from './headers';
import { standardOutput } from './output';
import { print } from './print';

const loadErrorPage = lazy(() => require('./error-page') as typeof import('./error-page'));

/** An error whose message is a status. */
export const isRefusal = (error: unknown): error is CgiError =>
  error instanceof CgiError && /^[45]\d\d [ -~]+$/.test(error.message);

/** The variable is for `cgi-simple serve`. It is the process's own: a request's variables don't count. */
export const showsErrors = (option: boolean | undefined): boolean =>
  option ?? process.env.CGI_SIMPLE_SHOW_ERRORS === '1';

/** A status, and either a page or the plain text to follow the status. */
export type Failure = [status: string, page?: string, text?: string];

/** What to tell the client of an error. Only with `showErrors` is it a page. */
export function failureOf(error: unknown, showErrors: boolean): Failure {
  if (!isRefusal(error)) return [formatStatus(500), showErrors ? loadErrorPage().errorPage(error) : undefined];
  const text = textInPlaceOf(error);
  return text === undefined ? [error.message] : [formatStatus(error.status), undefined, text];
}

/** No cache may keep it: a 403, for one, depends on who asked. */
export function failureOutput(...[status, page, text]: Failure): Buffer {
  const type = `Content-Type: text/${page ? 'html' : 'plain'}; charset=utf-8`;
  const body = page ?? (text ? `${status}: ${text}\n` : `${status}\n`);
  return Buffer.from(`Status: ${status}\r\n${type}\r\nCache-Control: no-store\r\n\r\n${body}`);
}

let watched: CgiResponse | undefined;

function answer(error: unknown): void {
  // A script with its own handler sends its own answer, and cgiDie has already sent one.
  if (process.listenerCount('uncaughtException') > 0 || error instanceof ScriptDied) return;
  const response = watched!;
  const show = showsErrors(response.request.settings.showErrors);
  if (!standardOutput.begun) {
    if (show || isRefusal(error)) standardOutput.write(failureOutput(...failureOf(error, show)));
  } else if (show && isHtml(response.type ?? 'text/html')) {
    // The headers have already been sent, so the error is added to the page, as CGI::Carp does.
    response.type ??= 'text/html';
    print(response, [loadErrorPage().errorPage(error)]);
  }
}

/** Makes a script that has no host answer an uncaught error. The runtime still logs it, and ends the process. */
export function answerUncaught(response: CgiResponse): void {
  if (response.request !== scope.bare || !startedByServer(response.request.env)) return;
  if (!watched) process.on('uncaughtExceptionMonitor', answer);
  watched = response;
}

/** Runs `read`, which throws only for a bad request. If the script doesn't catch that, the client gets its status. */
export function readWhole<T>(response: CgiResponse, read: (request: CgiRequest) => T): T {
  try {
    if (response.request.refusal) throw response.request.refusal;
    return read(response.request);
  } catch (error) {
    if (error instanceof CgiError) markSeen(error);
    answerUncaught(response);
    throw error;
  }
}
