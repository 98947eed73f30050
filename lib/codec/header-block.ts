import { percentEncode } from './percent';

export type HeaderField = readonly [name: string, value: string];

export const CRLF = '\r\n';

/** RFC 9110 5.6.2. */
export const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;

/** Every control character but the tab. */
export const CONTROL = /[\0-\x08\n-\x1f\x7f]/;

/** The one check that every header line passes. A folded line is unfolded; any other break would start a new header. */
function checked(value: string, label: string): string {
  if (!CONTROL.test(value)) return value;
  const unfolded = value.replace(/\r\n(?=[ \t])/g, '');
  if (CONTROL.test(unfolded)) throw new TypeError(`The ${label} header holds a line break or a control character`);
  return unfolded;
}

/** Writes header fields and the blank line that ends them, after a status line if there is one. */
export function formatHeaderBlock(fields: readonly HeaderField[], statusLine?: string): string {
  let block = statusLine === undefined ? '' : checked(statusLine, 'status') + CRLF;
  for (const [name, value] of fields) {
    if (!TOKEN.test(name)) throw new TypeError(`${JSON.stringify(name)} is not a valid header name`);
    block += `${name}: ${checked(value, name)}${CRLF}`;
  }
  return block + CRLF;
}

/** RFC 6266: an ASCII name for every client, and the exact one beside it where they differ. */
export function formatAttachment(filename: string): string {
  const plain = filename.replace(/[^\0-\x7f]/gu, '_');
  const value = `attachment; filename="${plain.replace(/["\\]/g, '\\$&')}"`;
  // Appendix D: some browsers decode what looks like an escape in the plain name.
  if (plain === filename && !/%[\da-f]{2}/i.test(filename)) return value;
  return `${value}; filename*=UTF-8''${percentEncode(filename, /[^\w!#$&+.^`|~-]+/g)}`;
}
