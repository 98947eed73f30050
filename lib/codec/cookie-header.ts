import { type Decoder, decodeUnlabelled } from './charset';
import { decodeSlice, percentEncode } from './percent';

const PROTECTED_PREFIX = /^__(host|secure|http)-/i;

/** Trims spaces and tabs only. String's trim() would let a name that starts with U+2000 pass for a protected one. */
export function trimBlanks(text: string): string {
  let start = 0;
  let end = text.length;
  while (start < end && (text[start] === ' ' || text[start] === '\t')) start++;
  while (end > start && (text[end - 1] === ' ' || text[end - 1] === '\t')) end--;
  return text.slice(start, end);
}

/** The cookies in a Cookie header, still escaped. Of two with one name the first wins: it has the longer path. */
export function splitCookies(header: string): Map<string, string> {
  const cookies = new Map<string, string>();
  for (const piece of header.split(';')) {
    const equals = piece.indexOf('=');
    if (equals < 0) continue;
    const name = trimBlanks(piece.slice(0, equals));
    if (name !== '' && !cookies.has(name)) cookies.set(name, trimBlanks(piece.slice(equals + 1)));
  }
  return cookies;
}

/** The cookies in a Cookie header, each with the list that Perl joins with `&`. */
export function parseCookies(header: string, decode: Decoder = decodeUnlabelled): Map<string, string[]> {
  const cookies = new Map<string, string[]>();
  for (const [rawName, raw] of splitCookies(header)) {
    const name = decodeSlice(rawName, 0, rawName.length, decode);
    // Browsers guard only the literal prefix, so an escaped one could come from any subdomain.
    const forged = PROTECTED_PREFIX.test(name) && !PROTECTED_PREFIX.test(rawName);
    if (forged || cookies.has(name)) continue;
    const values = raw.split('&').map((value) => decodeSlice(value, 0, value.length, decode));
    cookies.set(name, values);
  }
  return cookies;
}

export function formatCookiePair(name: string, values: readonly string[]): string {
  const escape = (text: string): string => percentEncode(text, /[^\w.-]+/g);
  return `${escape(name)}=${values.map(escape).join('&')}`;
}
