import { isAscii } from 'node:buffer';
import { type Decoder, decodeUnlabelled, decodeUtf8, utf8Or } from './charset';
import { replaceEvery } from './replace';

const PERCENT = 0x25;
const PLUS = 0x2b;
const HEX = '0123456789ABCDEF';

/** Up to this length, decoding by hand is faster than going through a Buffer. */
const SHORT = 256;

function hexDigit(code: number): number {
  if (code >= 0x30 && code <= 0x39) return code - 0x30;
  const letter = code | 0x20;
  return letter >= 0x61 && letter <= 0x66 ? letter - 0x57 : -1;
}

/** The byte that the escape at `at` stands for; negative when there is no whole escape before `end`. */
function escapedByte(text: string, at: number, end: number): number {
  if (at + 2 >= end || text.charCodeAt(at) !== PERCENT) return -1;
  return (hexDigit(text.charCodeAt(at + 1)) << 4) | hexDigit(text.charCodeAt(at + 2));
}

/** Decodes a slice whose escapes are valid UTF-8, and gives undefined for any other. */
function decodeShortUtf8(text: string, start: number, end: number): string | undefined {
  const units = new Array<number>(Math.max(end - start, 0));
  let length = 0;
  for (let at = start; at < end;) {
    const code = text.charCodeAt(at);
    let point = code === PERCENT ? escapedByte(text, at, end) : -1;
    if (point < 0) {
      units[length++] = code === PLUS ? 0x20 : code;
      at++;
      continue;
    }
    at += 3;
    if (point >= 0x80) {
      if (point < 0xc2 || point > 0xf4) return undefined;
      const more = point < 0xe0 ? 1 : point < 0xf0 ? 2 : 3;
      point &= 0x3f >> more;
      for (let i = 0; i < more; i++, at += 3) {
        const byte = escapedByte(text, at, end);
        if (byte >> 6 !== 2) return undefined;
        point = (point << 6) | (byte & 0x3f);
      }
      if (more === 2 && (point < 0x800 || point >> 11 === 0x1b)) return undefined;
      if (more === 3 && (point < 0x10000 || point > 0x10ffff)) return undefined;
    }
    if (point > 0xffff) units[length++] = 0xd7c0 + (point >> 10);
    units[length++] = point > 0xffff ? 0xdc00 | (point & 0x3ff) : point;
  }
  while (units.length > length) units.pop();
  return String.fromCharCode(...units);
}

function asciiToBytes(text: string): Buffer {
  const bytes = Buffer.allocUnsafe(text.length);
  let length = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    const byte = code === PERCENT ? escapedByte(text, at, text.length) : -1;
    if (byte >= 0) at += 2;
    bytes[length++] = byte >= 0 ? byte : code === PLUS ? 0x20 : code;
  }
  return bytes.subarray(0, length);
}

/** Decodes `+` and `%XX` in a slice of text. A stray `%` and characters outside ASCII stay as they are. */
export function decodeSlice(text: string, start: number, end: number, decode: Decoder): string {
  if (end - start <= SHORT && (decode === decodeUnlabelled || decode === decodeUtf8)) {
    const result = decodeShortUtf8(text, start, end);
    if (result !== undefined) return result;
  }
  return text.slice(start, end).replace(/[\0-\x7f]+/g, (ascii) => decode(asciiToBytes(ascii)));
}

/**
 * Decodes `+` and `%XX` escapes, as UTF-8 or else as windows-1252.
 * @example urlDecode('caf%C3%A9+au+lait') // 'café au lait'
 */
export function urlDecode(text: string | null | undefined): string {
  return text == null ? '' : decodeSlice(text, 0, text.length, decodeUnlabelled);
}

/** Decodes a URL's path, where a `+` is no space. */
export function decodePath(path: string, charset?: string): string {
  const text = path.replaceAll('+', '%2B');
  return decodeSlice(text, 0, text.length, utf8Or(charset));
}

/**
 * Escapes text for a query string, as UTF-8 with `+` for a space.
 * @example urlEncode('fish & chips') // 'fish+%26+chips'
 */
export function urlEncode(text: string | number | null | undefined): string {
  return replaceEvery(encodeURIComponent(String(text ?? '').toWellFormed()), '%20', '+');
}

/** Escapes, as UTF-8, whatever a global pattern matches. */
export function percentEncode(text: string, unsafe: RegExp): string {
  return text.replace(unsafe, (match) => Buffer.from(match).toString('hex').toUpperCase().replace(/../g, '%$&'));
}

/** The escape for a character that stands for one byte. */
export const escapeByte = (byte: string): string =>
  `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`;

/** Undoes the escapes that a global pattern matches, by default all, with one byte in each character. */
export function unescapeBytes(text: string, escapes = /%[\da-f]{2}/gi): string {
  return text.replace(escapes, (escape) => String.fromCharCode(parseInt(escape.slice(1), 16)));
}

/** Gives bytes as ASCII text, with the others escaped, so that raw and escaped bytes are decoded together. */
export function escapeHighBytes(bytes: Buffer): string {
  if (isAscii(bytes)) return bytes.toString('latin1');
  const escaped = Buffer.allocUnsafe(bytes.length * 3);
  let length = 0;
  for (let i = 0; i < bytes.length; i++) {
    const byte = bytes[i]!;
    if (byte < 0x80) {
      escaped[length++] = byte;
    } else {
      escaped[length++] = PERCENT;
      escaped[length++] = HEX.charCodeAt(byte >> 4);
      escaped[length++] = HEX.charCodeAt(byte & 15);
    }
  }
  return escaped.toString('latin1', 0, length);
}
