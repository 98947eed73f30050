import type { HeaderField } from '../../lib/codec/header-block';

/** `wanted` is in lower case. */
export const headerValues = (headers: readonly HeaderField[], wanted: string): string[] =>
  headers.filter(([name]) => name.toLowerCase() === wanted).map(([, value]) => value);

export const headerValue = (headers: readonly HeaderField[], wanted: string): string | undefined =>
  headerValues(headers, wanted)[0];

export const withoutHeaders = (headers: readonly HeaderField[], unwanted: readonly string[]): HeaderField[] =>
  headers.filter(([name]) => !unwanted.includes(name.toLowerCase()));
