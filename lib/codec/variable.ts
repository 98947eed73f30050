import { utf8Or } from './charset';
import { escapeHighBytes } from './percent';

/** The text of a request's variable that has bytes outside ASCII. `charset` is the option of that name. */
export function decodeVariable(name: string, bytes: Buffer, charset: string | undefined): string {
  // A query may name its own charset, so its bytes are kept for later.
  if (name.endsWith('QUERY_STRING')) return escapeHighBytes(bytes);
  const decode = utf8Or(charset);
  if (!name.endsWith('COOKIE')) return decode(bytes);
  // Each cookie may come from another program.
  return bytes.toString('latin1').replace(/[^;]+/g, (cookie) => decode(Buffer.from(cookie, 'latin1')));
}
