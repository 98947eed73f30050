import { lazy } from '../system/lazy';

const loadContentType = lazy(() => require('content-type') as typeof import('content-type'));

export interface MediaType {
  /** In lower case, without parameters. */
  type: string;
  charset?: string;
  boundary?: string;
}

export const URLENCODED = 'application/x-www-form-urlencoded';

/**
 * Old clients put a comma before a parameter, and servers join a repeated header with one. A comma inside quotes, or
 * before anything else, is part of a boundary.
 */
const COMMA =
  /("(?:[^"\\]|\\[^])*"?)|,[ \t]*(?:(?=(?:boundary|charset)=)|((?:application|multipart|text)\/[\w.+-]+))/gi;

export function parseMediaType(header: string): MediaType {
  // Most posts have no parameters, and then nothing needs loading.
  if (header === URLENCODED) return { type: URLENCODED };
  if (!/[;,]/.test(header)) return { type: header.trim().toLowerCase() };
  const repeats: string[] = [];
  const single = header.replace(COMMA, (match, quoted?: string, repeat?: string) => {
    if (repeat) repeats.push(repeat.toLowerCase());
    return quoted ?? ';';
  });
  const { type, parameters } = loadContentType().parse(single);
  // Of two different types neither can be believed, so the body stays as it is.
  if (repeats.some((repeat) => repeat !== type)) return { type: '' };
  return { type, charset: parameters.charset || undefined, boundary: parameters.boundary };
}
