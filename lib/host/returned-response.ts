// A fetch Response that a script has returned as its answer.
import { reasonFor } from '../codec/status';
import type { CgiResponse } from '../response/cgi-response';
import { buildHeader } from '../response/headers';
import type { Output } from '../response/output';
import { isBun } from '../system/runtime';

/** A short body leaves in one piece, and so gets a length. */
const FLUSH_BYTES = 64 * 1024;

/** Naming the global `Response` would make Node load all of fetch, for every script. */
export const isResponse = (value: unknown): value is Response =>
  Object.prototype.toString.call(value) === '[object Response]';

/** Node reads zstd from undici 7.11 on, if its zlib can. */
function fetchReadsZstd(): boolean {
  const [major = 0, minor = 0] = (process.versions.undici ?? '').split('.').map(Number);
  return isBun || ('zstd' in process.versions && (major > 7 || (major === 7 && minor >= 11)));
}

/** fetch() decodes a body only if it knows every coding. Bun passes over `identity`, and decodes no more than one. */
function fetchDecodes(contentEncoding: string): boolean {
  const listed = contentEncoding.split(',').map((coding) => coding.trim().toLowerCase());
  const codings = isBun ? listed.filter((coding) => coding !== 'identity') : listed;
  if (isBun && codings.length !== 1) return false;
  return codings.every((coding) => /^((x-)?gzip|deflate|br)$/.test(coding) || (coding === 'zstd' && fetchReadsZstd()));
}

function headerOf(response: CgiResponse, { status, statusText, headers, url }: Response): string {
  const dropped = ['set-cookie', 'connection', 'keep-alive', 'transfer-encoding'];
  // Where fetch() decodes a body, it leaves the headers that describe it as it came.
  if (url !== '' && fetchDecodes(headers.get('content-encoding') ?? ''))
    dropped.push('content-encoding', 'content-length');
  const leftToServer = status === 200 && headers.has('content-type') && !headers.has('location');
  return buildHeader(response, {
    type: '',
    status: leftToServer ? undefined : `${status} ${statusText || reasonFor(status)}`,
    cookie: headers.getSetCookie(),
    extra: [...headers].filter(([name]) => !dropped.includes(name)),
  });
}

async function copy(reader: ReadableStreamDefaultReader<Uint8Array>, output: Output): Promise<void> {
  for (let unflushed = 0; ;) {
    const { done, value } = await reader.read();
    if (done || !output.write(value)) return;
    if ((unflushed += value.length) < FLUSH_BYTES) continue;
    if (!(await output.flush())) return;
    unflushed = 0;
  }
}

/** Its header is made like any other, so that a session's cookie joins it. */
export async function sendResponse(response: CgiResponse, answer: Response): Promise<void> {
  const { output, request } = response;
  if (answer.bodyUsed) throw new TypeError('The body of the Response that the script returned was already read');
  const reader = answer.body?.getReader() as ReadableStreamDefaultReader<Uint8Array> | undefined;
  // This also ends a read that is waiting, as that of server-sent events mostly is.
  const cancel = (): void => void reader?.cancel().catch(() => {});
  output.signal?.addEventListener('abort', cancel);
  try {
    response.headerMade = false;
    // Headers holds one byte in each character.
    const isOpen = output.write(Buffer.from(headerOf(response, answer), 'latin1'));
    if (reader && isOpen && request.env.REQUEST_METHOD !== 'HEAD') await copy(reader, output);
  } finally {
    cancel();
  }
}
