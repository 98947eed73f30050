// The Encoding Standard's charsets. Node has no encoders for them, and its decoders are narrower than a browser's.
import { normalizeEncoding, TextDecoder } from '@exodus/bytes/encoding.js';
import { createMultibyteEncoder } from '@exodus/bytes/multi-byte.js';
import { createSinglebyteEncoder } from '@exodus/bytes/single-byte.js';

const MULTI_BYTE = ['big5', 'euc-jp', 'euc-kr', 'gb18030', 'gbk', 'iso-2022-jp', 'shift_jis'];

/** Windows's code pages whose number is in none of the standard's labels. */
const CODE_PAGES: Record<string, string> = {
  932: 'shift_jis',
  936: 'gbk',
  949: 'euc-kr',
  950: 'big5',
  20866: 'koi8-r',
  28591: 'iso-8859-1',
  51932: 'euc-jp',
  54936: 'gb18030',
  65001: 'utf-8',
};

/** The standard's label for a name from Windows or Java, such as `cp932`, `x-windows-949`, `EUC_KR` or `ISO8859_2`. */
function standardLabel(name: string): string {
  const page = /^(?:x-)?(?:cp|ms|mswin|windows)[-_]?(\d+)$/.exec(name)?.[1];
  if (page) return CODE_PAGES[page] ?? `windows-${page}`;
  return name
    .replaceAll('_', '-')
    .replace(/^(?:iso)?8859-/, 'iso-8859-')
    .replace(/^iso2022jp$/, 'iso-2022-jp')
    .replace(/^latin-(\d)$/, 'latin$1')
    .replace(/^tis620$/, 'tis-620')
    .replace(/^(?:x-)?mac-?roman$/, 'macintosh')
    .replace(/^uhc$/, 'euc-kr');
}

export function nameOf(label: string): string | undefined {
  const name = normalizeEncoding(label) ?? normalizeEncoding(standardLabel(label.toLowerCase()));
  // The standard's stand-in for charsets that browsers refuse to read.
  return name === null || name === 'replacement' ? undefined : name;
}

export function createDecoder(name: string): (bytes: Buffer) => string {
  const decoder = new TextDecoder(name, { ignoreBOM: true });
  return (bytes) => decoder.decode(bytes);
}

/** The encoder throws for a character that the charset lacks. */
export function createEncoder(name: string): (text: string) => Uint8Array {
  return MULTI_BYTE.includes(name) ? createMultibyteEncoder(name) : createSinglebyteEncoder(name);
}
