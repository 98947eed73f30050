import { isUtf8Label } from '../codec/charset';
import { Html } from '../codec/html';
import { type Scalar, toText } from '../codec/named';
import type { CgiResponse } from './cgi-response';
import { isHtml } from './headers';
import { lazy } from '../system/lazy';

const loadEncoder = lazy(() => require('../codec/encode-text') as typeof import('../codec/encode-text'));

/** What `print()` takes. As in Perl, `null` and `undefined` print nothing. */
export type Printable = Scalar | Html | Uint8Array | null | undefined;

/** A script that is ported word for word may print its header by hand. */
const HAND_WRITTEN_TYPE = /^(?:[\w-]+:.*\r?\n)*?content-type:(.*)/i;

function encode(response: CgiResponse, text: string, charset: string): Buffer {
  const { encodeText, numericReference } = loadEncoder();
  const refuse = (point: number): never => {
    const code = point.toString(16).toUpperCase().padStart(4, '0');
    throw new RangeError(`U+${code} cannot be written in the charset ${charset}: declare UTF-8, or print bytes`);
  };
  response.type ??= HAND_WRITTEN_TYPE.exec(text)?.[1];
  const substitute = isHtml(response.type) ? numericReference : refuse;
  const header = text.startsWith(response.unprintedHeader ?? '') ? (response.unprintedHeader ?? '') : '';
  return Buffer.concat([Buffer.from(header), encodeText(text.slice(header.length), charset, substitute)]);
}

/** Writes the items at once. If one can't be encoded, none is written. */
export function print(response: CgiResponse, items: readonly Printable[]): boolean {
  const charset = response.declaredCharset ?? response.charset;
  const isUtf8 = isUtf8Label(charset);
  const pieces: Uint8Array[] = [];
  let text = '';
  const endText = (): void => {
    if (text !== '') pieces.push(isUtf8 ? Buffer.from(text) : encode(response, text, charset));
    text = '';
  };
  for (const item of items) {
    if (item instanceof Uint8Array) {
      endText();
      pieces.push(item);
    } else if (item != null) {
      text += item instanceof Html ? item.toString() : toText(item);
    }
  }
  if (!isUtf8 || pieces.length > 0) endText();
  response.unprintedHeader = undefined;
  return response.output.write(pieces.length > 1 ? Buffer.concat(pieces) : (pieces[0] ?? text));
}
