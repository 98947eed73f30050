import { isAccessLine } from './access-log';
import { TrafficText, withoutLeadingJunk } from './lines';

export type FileKind = 'form log' | 'recording' | 'HAR file' | 'access log';

const ENOUGH = 16 * 1024;
const JSON_LINE = /^(?:\xef\xbb\xbf)?[[ \t]*\{ ?"\w+" ?:/m;

const METHOD = /\b(?:GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS)\b/;
const PATH = /(?:^|[\s"',;:|=])\/[^\s/]|\bHTTP\/\d/;
const STATUS_OR_QUERY = /\b[1-5]\d\d\b|\?/;

/** Whether a line tells of a request, in any format. A field of a form log may hold a URL, but seldom more. */
function mentionsRequest(line: string): boolean {
  if (METHOD.test(line)) return line.includes('/');
  return !/^[^\s=/]*=\S*$/.test(line) && PATH.test(line) && STATUS_OR_QUERY.test(line);
}

/** For a file whose start has no line that we know. A form log's reader would send any line that holds an =. */
function guessKind(text: string): FileKind {
  if (JSON_LINE.test(text)) return 'recording';
  const lines = text.split('\n').filter((line) => line.trim() !== '' && !line.startsWith('#'));
  if (lines.some((line) => /^\s*=(?:3D)?\s*$/.test(line))) return 'form log';
  return lines.filter(mentionsRequest).length * 2 > lines.length ? 'access log' : 'form log';
}

/** Undefined if the text so far doesn't tell. */
function kindOf(text: string): FileKind | undefined {
  const start = withoutLeadingJunk(text).trimStart();
  // A quote inside a JSON string has a backslash before it.
  const key = start.startsWith('{') ? /[{,]\s*"(log|_recording|startedDateTime)"\s*:/.exec(start)?.[1] : undefined;
  if (key) return key === 'log' ? 'HAR file' : 'recording';
  const line = start
    .split('\n')
    .slice(0, -1)
    .find((text) => text === '=' || isAccessLine(text));
  return line === undefined ? undefined : line === '=' ? 'form log' : 'access log';
}

const isHole = (chunk: Buffer): boolean => chunk.length >= ENOUGH && chunk.equals(Buffer.alloc(chunk.length));

/** Tells a file's kind from its start, and gives all its bytes again. The caller closes the input. */
export async function sniff(input: AsyncIterable<Buffer>): Promise<[FileKind, AsyncIterable<Buffer>]> {
  const [iterator, decoder, seen] = [input[Symbol.asyncIterator](), new TrafficText(), [] as Buffer[]];
  let text = '';
  let kind: FileKind | undefined;
  while (!kind && text.length < ENOUGH && !decoder.fault) {
    const step = await iterator.next();
    // The run of NULs at a log's start may be gigabytes long, and one piece of it is enough to keep.
    if (!step.done && !(text === '' && seen.length > 0 && isHole(step.value))) seen.push(step.value);
    text = (text + (step.done ? `${decoder.push()}\n` : decoder.push(step.value))).replace(/^\0+/, '');
    kind = kindOf(text);
    if (step.done) break;
  }
  async function* again(): AsyncGenerator<Buffer> {
    yield* seen;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return [kind ?? guessKind(text), again()];
}
