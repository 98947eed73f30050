import { charsetName, LATIN_1, legacyCharsets } from './charset';

/** Gives what to write in place of a character that the charset lacks, or throws. */
export type Substitute = (point: number) => string;

/** What browsers send for such a character, and read in a page. */
export const numericReference: Substitute = (point) => `&#${point};`;

/** All but ASCII, and the three controls that would shift ISO-2022-JP into another state. */
const SPECIAL = /[^\0-\r\x10-\x1a\x1c-\x7f]/gu;

function tryEncoding(encode: (text: string) => Uint8Array, text: string): Uint8Array | undefined {
  try {
    return encode(text);
  } catch {
    return undefined;
  }
}

/** Encodes text as the Encoding Standard says. A label that it doesn't know holds ASCII alone. */
export function encodeText(text: string, label: string, substitute: Substitute): Buffer {
  if (LATIN_1.test(label) && !/[^\0-\xff]/.test(text)) return Buffer.from(text, 'latin1');
  // Browsers read ASCII as windows-1252, but no other reader does.
  const name = /^(us-)?ascii$/i.test(label) ? undefined : charsetName(label);
  if (name === 'utf-8') return Buffer.from(text);
  if (name === 'utf-16le') return Buffer.from(text, 'utf16le');
  if (name === 'utf-16be') return Buffer.from(text, 'utf16le').swap16();
  const whole = text.toWellFormed();
  if (name === undefined) return Buffer.from(whole.replace(/[^\0-\x7f]/gu, (each) => substitute(each.codePointAt(0)!)));

  const encode = legacyCharsets().createEncoder(name);
  const known = new Map<string, string>();
  const writable = (character: string): string => {
    if (!known.has(character))
      known.set(character, tryEncoding(encode, character) ? character : substitute(character.codePointAt(0)!));
    return known.get(character)!;
  };
  const bytes = tryEncoding(encode, whole) ?? encode(whole.replace(SPECIAL, writable));
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
