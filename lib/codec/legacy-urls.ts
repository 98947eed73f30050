// Query strings for a script that reads them in another charset than UTF-8.
import { decoderFor, formCharset } from './charset';
import { encodeText, numericReference } from './encode-text';
import { escapeByte } from './percent';
import { type Fields, formatPairs } from './urlencoded';

const bytesOf = (text: string, charset: string): Buffer => encodeText(text, charset, numericReference);

/** `urlEncode` in a charset. As in a browser, a character that it lacks becomes `&#8364;`. */
export function urlEncodeIn(text: string, charset: string): string {
  return bytesOf(text, charset)
    .toString('latin1')
    .replace(/[^\w.!~*'()-]/g, (byte) => (byte === ' ' ? '+' : escapeByte(byte)));
}

/** `formatPairs` in a charset. If that would change any text, they are UTF-8, and a `_charset_` field says so. */
export function formatPairsIn(fields: Fields, label: string): string[] {
  const charset = formCharset(label);
  if (charset === 'utf-8') return formatPairs(fields);
  if (charset !== undefined) {
    const decode = decoderFor(charset)!;
    const survives = (text: string): boolean => decode(bytesOf(text, charset)) === text;
    if ([...fields].flat(2).every(survives)) return formatPairs(fields, (text) => urlEncodeIn(text, charset));
  }
  return formatPairs(new Map(fields).set('_charset_', ['UTF-8']));
}
