import type { HeaderField } from '../../lib/codec/header-block';
import type { ByteString } from './byte-string';

export type Header = readonly [name: string, value: ByteString];

/** `wanted` is in lower case. */
export const headerValues = (headers: readonly HeaderField[], wanted: string): ByteString[] =>
  headers.filter(([name]) => name.toLowerCase() === wanted).map(([, value]) => value as ByteString);

export const headerValue = (headers: readonly HeaderField[], wanted: string): ByteString | undefined =>
  headerValues(headers, wanted)[0];

export const withoutHeaders = <T extends HeaderField>(headers: readonly T[], unwanted: readonly string[]): T[] =>
  headers.filter(([name]) => !unwanted.includes(name.toLowerCase()));

/** Adds each default whose name the headers lack. */
export function withDefaults(headers: Header[], defaults: Record<string, ByteString>): Header[] {
  const given = headers.map(([name]) => name.toLowerCase());
  return [...withoutHeaders(Object.entries(defaults), given), ...headers];
}

/** Pairs the names and values of Node's `rawHeaders`. */
export const pairHeaders = (raw: string[]): Header[] =>
  raw.flatMap((name, index): Header[] => (index % 2 === 0 ? [[name, raw[index + 1] as ByteString]] : []));
