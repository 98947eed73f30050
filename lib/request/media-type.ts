import { lazy } from '../system/lazy';

const loadContentType = lazy(() => require('content-type') as typeof import('content-type'));

export interface MediaType {
  /** In lower case, without parameters. */
  type: string;
  charset?: string;
  boundary?: string;
}

export const URLENCODED = 'application/x-www-form-urlencoded';

export function parseMediaType(header: string): MediaType {
  // Most posts have no parameters, and then nothing needs loading.
  if (header === URLENCODED) return { type: URLENCODED };
  if (!header.includes(';')) return { type: header.trim().toLowerCase() };
  const { type, parameters } = loadContentType().parse(header);
  return { type, charset: parameters.charset || undefined, boundary: parameters.boundary };
}
