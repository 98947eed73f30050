// The two kinds of file that hold HAR entries: a browser's, and a recording with one on each line.
import { isUtf8 } from 'node:buffer';
import { type ByteString, toBuffer } from '../client/byte-string';
import { BadEntry, parseEntry } from './har-entry';
import { linesOf } from './lines';
import type { PastRequest, Skipping } from './request';

/** A HAR file is one JSON text, which must fit in one string. */
const LARGEST_HAR = 500 * 1024 * 1024;

/** How far a request may lie behind those that started after it. It is written when it ends. */
const REORDER = { requests: 256, bytes: 32 * 1024 * 1024 };

/** Whether a line starts as the recorder's do, and stops before the end of its JSON. */
function isTorn(line: string): boolean {
  if (!'{"_recording":'.startsWith(line.slice(0, 14))) return false;
  const marks = line.replace(/\\[^]/g, '').replace(/"[^"]*"?|[^{}"]+/g, '');
  return marks.replaceAll('}', '').length * 2 > marks.length;
}

function parseJson(bytes: ByteString): unknown {
  const buffer = toBuffer(bytes);
  if (!isUtf8(buffer)) throw new BadEntry('this is not UTF-8; save the file again as UTF-8');
  try {
    return JSON.parse(buffer.toString());
  } catch (error) {
    // Node's message quotes the text, which may hold a password.
    const position = /at position \d+/.exec((error as Error).message)?.[0];
    throw new BadEntry(`the JSON is broken or cut short${position ? ` ${position}` : ''}`);
  }
}

function requestFrom(entry: () => unknown, place: string, skipping: Skipping): PastRequest | undefined {
  try {
    const request = parseEntry(entry(), place);
    if (typeof request !== 'string') return request;
    skipping.pass(request);
  } catch (error) {
    if (!(error instanceof BadEntry)) throw error;
    skipping.reject(place, error.message);
  }
  return undefined;
}

/** In the order in which the requests started. */
export async function* readRecording(
  chunks: AsyncIterable<Buffer>,
  name: string,
  skipping: Skipping,
): AsyncGenerator<PastRequest> {
  const waiting: { request: PastRequest; size: number }[] = [];
  let bytes = 0;
  for await (const [line, number] of linesOf(chunks, name)) {
    if (line.trim() === '') continue;
    const reject = (place: string, why: string): void =>
      isTorn(line) ? skipping.pass('that a full disk or a crash cut short', place) : skipping.reject(place, why);
    const request = requestFrom(() => parseJson(line), `${name}:${number}`, { ...skipping, reject });
    if (!request) continue;
    const place = waiting.findLastIndex((earlier) => earlier.request.started <= request.started) + 1;
    waiting.splice(place, 0, { request, size: line.length });
    for (bytes += line.length; waiting.length > REORDER.requests || bytes > REORDER.bytes;) {
      const first = waiting.shift()!;
      bytes -= first.size;
      yield first.request;
    }
  }
  for (const { request } of waiting) yield request;
}

/** In the order in which the requests started. */
export async function* readHar(
  chunks: AsyncIterable<Buffer>,
  name: string,
  skipping: Skipping,
): AsyncGenerator<PastRequest> {
  let text = '';
  for await (const [line] of linesOf(chunks, name)) {
    if (text.length + line.length > LARGEST_HAR) throw new Error(`${name}: over 500 MiB, too large for a HAR file`);
    text += `${line}\n`;
  }
  let entries: unknown;
  try {
    entries = (parseJson(text as ByteString) as { log?: { entries?: unknown } } | null)?.log?.entries;
  } catch (error) {
    throw new Error(`${name}: ${(error as Error).message}`, { cause: error });
  }
  if (!Array.isArray(entries)) throw new Error(`${name}: this is not a HAR file: it has no list log.entries`);
  const requests = entries.flatMap(
    (entry: unknown, index) => requestFrom(() => entry, `${name} entry ${index + 1}`, skipping) ?? [],
  );
  // Chromium takes the cookies out unless it is told not to, and leaves no sign of that.
  const hasCookies = requests.some(({ headers, response }) =>
    [...headers, ...(response?.head.headers ?? [])].some(([header]) => /^(set-)?cookie$/i.test(header)),
  );
  for (const request of requests.sort((a, b) => a.started - b.started)) {
    if (!hasCookies) request.omitted.headers.push('cookie', 'set-cookie');
    yield request;
  }
}
