import { LogText } from '../../lib/log/text';
import type { ByteString } from '../client/byte-string';

/** Under V8's limit on a string, and above any line that the recorder writes. */
const LONGEST_LINE = 500 * 1024 * 1024;

/** Files that were joined have a byte-order mark each. A crash, or a log that is emptied while in use, leaves NULs. */
export const withoutLeadingJunk = (line: string): string => line.replace(/^\0*(?:\xef\xbb\xbf)?/, '');

/** LogText takes a NUL in the first two bytes for UTF-16. In these files UTF-16 has one in the next two as well. */
export class TrafficText extends LogText {
  #start: Buffer | undefined = Buffer.alloc(0);

  override push(chunk?: Buffer): string {
    if (!this.#start) return super.push(chunk);
    const start = (this.#start = Buffer.concat(chunk ? [this.#start, chunk] : [this.#start]));
    if (chunk && start.length < 4) return '';
    this.#start = undefined;
    // Two plain bytes, whose text we drop, settle it as not UTF-16.
    if (start.subarray(0, 2).includes(0) && !start.subarray(2, 4).includes(0)) super.push(Buffer.from('--'));
    return super.push(start) + (chunk ? '' : super.push());
  }
}

/** The lines of a file with their numbers. UTF-16 becomes UTF-8. */
export async function* linesOf(chunks: AsyncIterable<Buffer>, name: string): AsyncGenerator<[ByteString, number]> {
  const decoder = new TrafficText();
  let [partial, number] = ['', 0];
  function* take(text: string): Generator<[ByteString, number]> {
    if (decoder.fault) throw new Error(`${name}: ${decoder.fault}`);
    const pieces = text.split('\n');
    for (const piece of pieces.slice(0, -1)) {
      yield [withoutLeadingJunk(partial + piece) as ByteString, ++number];
      partial = '';
    }
    partial += partial === '' ? pieces.at(-1)!.replace(/^\0+/, '') : pieces.at(-1)!;
    if (partial.length > LONGEST_LINE) throw new Error(`${name}:${number + 1}: the line is over 500 MiB`);
  }
  for await (const chunk of chunks) yield* take(decoder.push(chunk));
  yield* take(decoder.push());
  if (partial !== '') yield* take('\n');
}
