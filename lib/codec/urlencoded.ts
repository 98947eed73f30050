import type { Decoder } from './charset';
import { decodeSlice, urlDecode, urlEncode } from './percent';

/** Names with their values, both in the order of arrival. */
export type Fields = Map<string, string[]>;

export interface PairSink {
  add(name: string, value: string): void;
}

function find(text: string, character: string, from: number): number {
  const at = text.indexOf(character, from);
  return at < 0 ? text.length : at;
}

/** Gives each pair of a query string to `sink`. `&` separates pairs, and as in Perl, so may `;`. */
export function parsePairs(text: string, decode: Decoder, sink: PairSink, splitSemicolons = true): void {
  // Each mark is looked for again only after the scan has passed it, which keeps the time linear.
  let ampersand = -1;
  let semicolon = splitSemicolons ? -1 : text.length;
  let equals = -1;
  let percent = -1;
  let plus = -1;
  for (let start = 0, end: number; start < text.length; start = end + 1) {
    if (ampersand < start) ampersand = find(text, '&', start);
    if (semicolon < start) semicolon = find(text, ';', start);
    end = ampersand < semicolon ? ampersand : semicolon;
    if (end === start) continue;
    if (equals < start) equals = find(text, '=', start);
    if (percent < start) percent = find(text, '%', start);
    if (plus < start) plus = find(text, '+', start);
    const split = equals < end ? equals : end;
    const escape = percent < plus ? percent : plus;
    const name = escape < split ? decodeSlice(text, start, split, decode) : text.slice(start, split);
    sink.add(name, escape < end ? decodeSlice(text, split + 1, end, decode) : text.slice(split + 1, end));
  }
}

/** RFC 3875 4.4: a query with no `=` is a list of words. Perl reads `a&b` as two names, though. */
export function isKeywordList(text: string, splitSemicolons: boolean): boolean {
  return !text.includes('=') && !text.includes('&') && !(splitSemicolons && text.includes(';'));
}

/** Finds the words of a decoded keyword list. Only ASCII white space separates them. */
export const KEYWORD = /[^ \t-\r]+/g;

/**
 * Splits and decodes a list of keywords.
 * @example parseKeywordlist('green+tea%21') // ['green', 'tea!']
 */
export function parseKeywordlist(text: string | null | undefined): string[] {
  return urlDecode(text).match(KEYWORD) ?? [];
}

/** One escaped `name=value` for each value. */
export function formatPairs(fields: Fields, escape: (text: string) => string = urlEncode): string[] {
  const pairs: string[] = [];
  for (const [name, values] of fields) {
    const prefix = `${escape(name)}=`;
    for (const value of values) pairs.push(prefix + escape(value));
  }
  return pairs;
}
