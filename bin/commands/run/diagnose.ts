// Says what would go wrong under a web server, which itself says little.
import { statSync } from 'node:fs';
import type { MalformedResponse, ResponseHead } from '../../../lib/codec/response-head';
import { firstLine } from '../../programs/start';
import { headerValue } from '../../client/headers';
import { plural, warn } from '../../terminal/output';

/** We start scripts that a web server could not. */
export function warnOfStart(file: string): void {
  if (/^#!.*\r$/s.test(firstLine(file))) warn(`${file}: its #! line ends in CRLF, so a web server could not start it`);
  if (file.endsWith('.cgi') && (statSync(file).mode & 0o111) === 0) {
    warn(`${file}: it is not executable, so a web server could not start it`);
  }
}

/** What a web server's "500 Internal Server Error" would not say. */
export function adviceFor({ message }: MalformedResponse): string {
  if (message.includes('exited with') || message.includes('killed by')) {
    return 'It failed before it finished its header; any message above says why.';
  }
  if (message.includes('printed nothing')) return 'Every path through a script must print a header.';
  if (message.includes('no blank line'))
    return 'An empty line must follow the header: "Content-Type: text/html\\n\\n".';
  if (message.includes('the status')) return 'A status looks like "Status: 404 Not Found".';
  return 'The header must come first, then an empty line, then the page. Print debugging text to standard error.';
}

/** Points out what a web server would let pass and a browser would get wrong. Gives the exit status. */
export function judge(file: string, method: string, { status, headers }: ResponseHead, size: number): number {
  if (size > 0 && headerValue(headers, 'content-type') === undefined) warn(`${file}: the body has no Content-Type`);
  const length = headerValue(headers, 'content-length');
  const wrongLength = length !== undefined && Number(length) !== size && method !== 'HEAD' && status !== 304;
  if (wrongLength) warn(`${file}: Content-Length is ${length}, but the body has ${plural(size, 'byte')}`);
  return status >= 500 || wrongLength ? 1 : 0;
}
