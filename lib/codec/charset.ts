import { isUtf8 } from 'node:buffer';

/** Turns the bytes of one value into text. */
export type Decoder = (bytes: Buffer) => string;

// The bytes 0x80 to 0x9f, where windows-1252 differs from Latin-1.
export const WINDOWS_1252 =
  '\u20ac\x81\u201a\u0192\u201e\u2026\u2020\u2021\u02c6\u2030\u0160\u2039\u0152\x8d\u017d\x8f' +
  '\x90\u2018\u2019\u201c\u201d\u2022\u2013\u2014\u02dc\u2122\u0161\u203a\u0153\x9d\u017e\u0178';

function decodeWindows1252(bytes: Buffer): string {
  const latin1 = bytes.toString('latin1');
  if (!/[\x80-\x9f]/.test(latin1)) return latin1;
  const wide = Buffer.from(latin1, 'utf16le');
  for (let i = 0; i < bytes.length; i++) {
    const byte = bytes[i]!;
    if (byte >= 0x80 && byte < 0xa0) wide.writeUInt16LE(WINDOWS_1252.charCodeAt(byte - 0x80), i * 2);
  }
  return wide.toString('utf16le');
}

export const decodeUtf8: Decoder = (bytes) => bytes.toString();

/** For bytes that nobody labelled: UTF-8 where they are valid UTF-8, or else windows-1252. */
export const decodeUnlabelled: Decoder = (bytes) => (isUtf8(bytes) ? bytes.toString() : decodeWindows1252(bytes));

export function isUtf8Label(label: string): boolean {
  return label === 'utf-8' || /^utf-?8$/i.test(label);
}

export const LATIN_1 = /^(iso[-_]?8859-?1|latin-?1|l1)$/i;

/** The tables are larger than the rest of the core, and UTF-8 and Latin-1 can be read without them. */
export const legacyCharsets = (): typeof import('./legacy-charsets') =>
  require('./legacy-charsets') as typeof import('./legacy-charsets');

/** The Encoding Standard's name for a label, or undefined when it names no charset. */
export function charsetName(label: string): string | undefined {
  if (isUtf8Label(label)) return 'utf-8';
  if (LATIN_1.test(label) || label === 'windows-1252') return 'windows-1252';
  return label === '' ? undefined : legacyCharsets().nameOf(label);
}

/** As in the HTML standard: a form or a URL is never in UTF-16, whatever it says. */
export function formCharset(label: string): string | undefined {
  const name = charsetName(label);
  return name?.startsWith('utf-16') ? 'utf-8' : name;
}

/** The decoder for a label, or undefined when it names no charset. A byte-order mark stays in the text. */
export function decoderFor(label: string): Decoder | undefined {
  const name = charsetName(label);
  if (name === undefined) return undefined;
  if (name === 'utf-8') return decodeUtf8;
  if (name === 'windows-1252') return decodeWindows1252;
  return legacyCharsets().createDecoder(name);
}

/** For paths and cookies, which browsers and this package write as UTF-8 on any site, and older programs in its charset. */
export function utf8Or(charset: string | undefined): Decoder {
  const other = charset === undefined ? undefined : decoderFor(formCharset(charset) ?? '');
  return other ? (bytes) => (isUtf8(bytes) ? bytes.toString() : other(bytes)) : decodeUnlabelled;
}

/** A whole file as text: in `charset`, or as its byte-order mark says, or else as unlabelled bytes are read. */
export function decodeFile(bytes: Buffer, charset?: string): string {
  const label = charset ?? { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)];
  const decode = label === undefined ? decodeUnlabelled : decoderFor(label);
  if (decode === undefined) throw new TypeError(`${JSON.stringify(label)} is not the name of a charset`);
  return decode(bytes).replace(/^\ufeff/, '');
}
