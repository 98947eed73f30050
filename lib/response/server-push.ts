import { CRLF, formatHeaderBlock } from '../codec/header-block';
import { buildHeader, charsetIn, HEADER_KEYS, type HeaderOptions, readHeaderArguments, TYPE_KEYS } from './headers';
import type { State } from '../query/state';

export interface PushOptions extends HeaderOptions {
  /** The line between parts. The default is random. */
  boundary?: string;
}

/** Unguessable, so that a user's text inside a part can't start another. */
function randomBoundary(): string {
  return (require('node:crypto') as typeof import('node:crypto')).randomBytes(16).toString('hex');
}

export function delimiterOf(state: State): string {
  if (state.boundary === undefined) throw new Error('Call multipartInit() before ending a part');
  return `${CRLF}--${state.boundary}`;
}

export function pushHeader(state: State, options: PushOptions): string {
  const args = readHeaderArguments(options, { ...HEADER_KEYS, boundary: 'boundary' });
  const boundary = args.boundary ?? randomBoundary();
  if (!/^[ !#-[\]-~]{0,69}[!#-[\]-~]$/.test(boundary)) {
    throw new TypeError('A boundary is 1 to 70 printable ASCII characters, with no quote, backslash or last space');
  }
  state.boundary = boundary;
  const header = buildHeader(state, { ...args, type: `multipart/x-mixed-replace;boundary="${boundary}"` });
  return header + delimiterOf(state) + CRLF;
}

export function partHeader(state: State, options: HeaderOptions): string {
  const { type = 'text/html', extra = [] } = readHeaderArguments(options, TYPE_KEYS);
  const block = formatHeaderBlock([['Content-Type', type], ...extra]);
  state.declaredCharset = charsetIn(type);
  return (state.unprintedHeader = block);
}
