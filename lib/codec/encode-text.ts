import { charsetName, decoderFor } from './charset';

const DOUBLE_BYTE = ['shift_jis', 'euc-jp', 'euc-kr', 'gbk', 'gb18030', 'big5'];

/** Characters to their one or two bytes. Node has decoders only, so each table is a decoder run backwards. */
const tables = new Map<string, Map<string, number>>();

function tableFor(name: string): Map<string, number> {
  let table = tables.get(name);
  if (table) return table;
  table = new Map();
  const decode = decoderFor(name)!;
  const last = DOUBLE_BYTE.includes(name) ? 0xfefe : 0xff;
  for (let code = 0x80; code <= last; code = code === 0xff ? 0x8140 : code + 1) {
    const character = decode(Buffer.from(code > 0xff ? [code >> 8, code & 0xff] : [code]));
    if (character.length === 1 && character !== '\ufffd' && !table.has(character)) table.set(character, code);
  }
  tables.set(name, table);
  return table;
}

function lookupFor(label: string): (character: string) => number | undefined {
  // The Encoding Standard reads these labels as windows-1252. Other readers don't, so we write only what they hold.
  if (/^(us-)?ascii$/i.test(label)) return () => undefined;
  if (/^(iso[-_]?8859-?1|latin-?1|l1)$/i.test(label)) return (c) => (c <= '\xff' ? c.charCodeAt(0) : undefined);
  const name = charsetName(label);
  return (character) => (name === undefined ? undefined : tableFor(name).get(character));
}

/** Encodes text in a charset other than UTF-8. Throws when the charset lacks one of its characters. */
export function encodeText(text: string, label: string): Buffer {
  if (/^utf-16(le)?$/i.test(label)) return Buffer.from(text, 'utf16le');
  if (/^utf-16be$/i.test(label)) return Buffer.from(text, 'utf16le').swap16();
  const lookup = lookupFor(label);
  const bytes = Buffer.allocUnsafe(text.length * 2);
  let length = 0;
  for (const character of text) {
    const code = character < '\x80' ? character.charCodeAt(0) : lookup(character);
    if (code === undefined) {
      const point = character.codePointAt(0)!.toString(16).toUpperCase().padStart(4, '0');
      throw new RangeError(`U+${point} cannot be written in the charset ${label}: declare UTF-8, or print bytes`);
    }
    if (code > 0xff) bytes[length++] = code >> 8;
    bytes[length++] = code & 0xff;
  }
  return bytes.subarray(0, length);
}
