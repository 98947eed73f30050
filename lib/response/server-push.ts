import { CRLF, formatHeaderBlock } from '../codec/header-block';
import { buildHeader, charsetIn, HEADER_KEYS, type HeaderOptions, readHeaderArguments, TYPE_KEYS } from './headers';
import type { CgiResponse } from './cgi-response';

export interface PushOptions extends HeaderOptions {
  /** The line between parts. The default is random. */
  boundary?: string;
}

/** Unguessable, so that a user's text inside a part can't start another. */
function randomBoundary(): string {
  return (require('node:crypto') as typeof import('node:crypto')).randomBytes(16).toString('hex');
}

export function delimiterOf(response: CgiResponse): string {
  if (response.boundary === undefined) throw new Error('Call multipartInit() before ending a part');
  return `${CRLF}--${response.boundary}`;
}

export function pushHeader(response: CgiResponse, options: PushOptions): string {
  const args = readHeaderArguments(options, { ...HEADER_KEYS, boundary: 'boundary' });
  const boundary = args.boundary ?? randomBoundary();
  if (!/^[ !#-[\]-~]{0,69}[!#-[\]-~]$/.test(boundary)) {
    throw new TypeError(
      'A boundary must be 1 to 70 printable ASCII characters, with no quote or backslash, and no space at the end',
    );
  }
  response.boundary = boundary;
  const header = buildHeader(response, { ...args, type: `multipart/x-mixed-replace;boundary="${boundary}"` });
  return header + delimiterOf(response) + CRLF;
}

export function partHeader(response: CgiResponse, options: HeaderOptions): string {
  const { type = 'text/html', extra = [] } = readHeaderArguments(options, TYPE_KEYS);
  const block = formatHeaderBlock([['Content-Type', type], ...extra]);
  response.type = type;
  response.declaredCharset = charsetIn(type);
  return (response.unprintedHeader = block);
}
