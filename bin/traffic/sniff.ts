import { LogText } from '../../lib/log/text';
import { isAccessLine } from './access-log';

export type FileKind = 'form log' | 'recording' | 'HAR file' | 'access log';

const ENOUGH = 16 * 1024;
const JSON_LINE = /^(?:\xef\xbb\xbf)?[[ \t]*\{ ?"\w+" ?:/m;

/** Undefined if the text so far doesn't tell. */
function kindOf(text: string): FileKind | undefined {
  const start = text.replace(/^\xef\xbb\xbf/, '').trimStart();
  // A quote inside a JSON string has a backslash before it.
  const key = start.startsWith('{') ? /[{,]\s*"(log|_recording|startedDateTime)"\s*:/.exec(start)?.[1] : undefined;
  if (key) return key === 'log' ? 'HAR file' : 'recording';
  const line = start
    .split('\n')
    .slice(0, -1)
    .find((text) => text === '=' || isAccessLine(text));
  return line === undefined ? undefined : line === '=' ? 'form log' : 'access log';
}

/** Tells a file's kind from its start, and gives all its bytes again. A pipe can be read only once. */
export async function sniff(input: AsyncIterable<Buffer>): Promise<[FileKind, AsyncIterable<Buffer>]> {
  const [iterator, decoder, seen] = [input[Symbol.asyncIterator](), new LogText(), [] as Buffer[]];
  let text = '';
  let kind: FileKind | undefined;
  while (!kind && text.length < ENOUGH && !decoder.fault) {
    const step = await iterator.next();
    if (!step.done) seen.push(step.value);
    text += step.done ? '\n' : decoder.push(step.value);
    kind = kindOf(text);
    if (step.done) break;
  }
  async function* again(): AsyncGenerator<Buffer> {
    try {
      yield* seen;
      yield* { [Symbol.asyncIterator]: () => iterator };
    } finally {
      await iterator.return?.();
    }
  }
  // Other JSON is best refused by the reader of JSON. A form log's reader would send any line that holds an =.
  return [kind ?? (JSON_LINE.test(text) ? 'recording' : 'form log'), again()];
}
