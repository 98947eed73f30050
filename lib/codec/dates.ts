/** A moment: a Date, seconds since 1970, `'now'`, an offset such as `'+3d'`, or a date as HTTP writes it. */
export type Expiry = Date | number | string;

const DAY = 86_400;
const UNITS: Record<string, number> = { s: 1, m: 60, h: 3600, d: DAY, w: 7 * DAY, M: 30 * DAY, y: 365 * DAY };

/** The seconds in `'+15m'`, `'-1d'`, `'90'` or `'now'`; undefined for any other text. */
export function parseDuration(text: string): number | undefined {
  if (/^now$/i.test(text)) return 0;
  const match = /^([+-]?(?:\d{1,15}(?:\.\d{0,15})?|\.\d{1,15}))([smhdwMy]?)$/.exec(text);
  return match ? Math.round(Number(match[1]) * UNITS[match[2] || 's']!) : undefined;
}

/** The milliseconds since 1970 of a date in one of HTTP's forms, or the cookie form with dashes; NaN for others. */
export function parseHttpDate(text: string): number {
  // Date.parse alone makes a date of nearly anything that ends in a number.
  const shaped = /^[\w ,:+-]{16,48}$/.test(text) && /[a-z]{3}/i.test(text) && /\d\d:\d\d:\d\d/.test(text);
  return shaped ? Date.parse(/GMT|UTC| [+-]\d{4}$/i.test(text) ? text : `${text} GMT`) : NaN;
}

function millisecondsOf(when: Expiry): number {
  if (typeof when === 'object') return when.getTime();
  if (typeof when === 'number' || /^\d+$/.test(when)) return Number(when) * 1000;
  const offset = parseDuration(when);
  if (offset !== undefined) return Date.now() + offset * 1000;
  return /^\d{4}-\d\d-\d\d(T[\d:.]+(Z|[+-]\d\d:\d\d))?$/.test(when) ? Date.parse(when) : NaN;
}

/** Writes a moment for a header. A date that is already written out stays as it is. */
export function formatExpiry(when: Expiry, style: 'http' | 'cookie' = 'http'): string {
  if (typeof when === 'string' && !Number.isNaN(parseHttpDate(when))) return when;
  const date = new Date(millisecondsOf(when));
  const year = date.getUTCFullYear();
  if (!(year >= 1601 && year <= 9999)) {
    throw new TypeError(`${JSON.stringify(when)} is no expiry: use '+3d', 'now', a Date or seconds since 1970`);
  }
  const text = date.toUTCString();
  return style === 'http' ? text : text.replace(/ (\w{3}) /, '-$1-');
}
