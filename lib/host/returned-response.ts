// A fetch Response that a script has returned as its answer.
import { reasonFor } from '../codec/status';
import type { CgiResponse } from '../response/cgi-response';
import { buildHeader } from '../response/headers';

/** A short body leaves in one piece, and so gets a length. */
const FLUSH_BYTES = 64 * 1024;

/** Naming the global `Response` would make Node load all of fetch, for every script. */
export const isResponse = (value: unknown): value is Response =>
  Object.prototype.toString.call(value) === '[object Response]';

function headerOf(response: CgiResponse, { status, statusText, headers, url }: Response): string {
  const dropped = ['set-cookie', 'connection', 'keep-alive', 'transfer-encoding'];
  // fetch() decodes a body, and leaves the headers that describe it as it came.
  if (url !== '' && headers.has('content-encoding')) dropped.push('content-encoding', 'content-length');
  const leftToServer = status === 200 && headers.has('content-type') && !headers.has('location');
  return buildHeader(response, {
    type: '',
    status: leftToServer ? undefined : `${status} ${statusText || reasonFor(status)}`,
    cookie: headers.getSetCookie(),
    extra: [...headers].filter(([name]) => !dropped.includes(name)),
  });
}

/** Its header is made like any other, so that a session's cookie joins it. */
export async function sendResponse(response: CgiResponse, answer: Response): Promise<void> {
  const { output, request } = response;
  if (answer.bodyUsed) throw new TypeError('The body of the Response that the script returned was already read');
  response.headerMade = false;
  // Headers holds one byte in each character.
  output.write(Buffer.from(headerOf(response, answer), 'latin1'));
  if (request.env.REQUEST_METHOD === 'HEAD') return answer.body?.cancel();
  let unflushed = 0;
  // Leaving the loop cancels the stream.
  for await (const chunk of (answer.body ?? []) as AsyncIterable<Uint8Array>) {
    if (!output.write(chunk)) return;
    if ((unflushed += chunk.length) < FLUSH_BYTES) continue;
    if (!(await output.flush())) return;
    unflushed = 0;
  }
}
