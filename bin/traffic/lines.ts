import { LogText } from '../../lib/log/text';
import type { ByteString } from '../client/byte-string';

/** Under V8's limit on a string, and above any line that the recorder writes. */
const LONGEST_LINE = 500 * 1024 * 1024;

/** The lines of a file with their numbers. UTF-16 becomes UTF-8. */
export async function* linesOf(chunks: AsyncIterable<Buffer>, name: string): AsyncGenerator<[ByteString, number]> {
  const decoder = new LogText();
  let [partial, number] = ['', 0];
  function* take(text: string): Generator<[ByteString, number]> {
    if (decoder.fault) throw new Error(`${name}: ${decoder.fault}`);
    const pieces = text.split('\n');
    for (const piece of pieces.slice(0, -1)) {
      // Files that were joined have a byte-order mark each.
      yield [(partial + piece).replace(/^\xef\xbb\xbf/, '') as ByteString, ++number];
      partial = '';
    }
    partial += pieces.at(-1)!;
    if (partial.length > LONGEST_LINE) throw new Error(`${name}:${number + 1}: the line is over 500 MiB`);
  }
  for await (const chunk of chunks) yield* take(decoder.push(chunk));
  yield* take(decoder.push());
  if (partial !== '') yield* take('\n');
}
