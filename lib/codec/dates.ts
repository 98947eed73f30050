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

const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ');
const DAY_FIRST =
  /^(?:[a-z]{3,9},? )?(\d\d?)[ -]([a-z]{3})[ -](\d{4}|\d\d) (\d\d:\d\d:\d\d)(?: GMT| UTC| ([+-]\d\d)(\d\d))?$/i;
const ASCTIME = /^[a-z]{3} ([a-z]{3}) {1,2}(\d\d?) (\d\d:\d\d:\d\d) (\d{4})$/i;
const USUAL = /^[A-Z][a-z]{2,8}, \d\d[ -][A-Z][a-z]{2}[ -]\d{4} [\d:]{8} GMT$/;

/** Date.parse would turn 31 February into a day in March. */
function parseIsoDate(text: string): number {
  const day = /^(\d{4}-\d\d-\d\d)(T[\d:.]{5,18}(Z|[+-]\d\d:\d\d))?$/.exec(text)?.[1];
  return day && new Date(day).getUTCDate() === Number(day.slice(8)) ? Date.parse(text) : NaN;
}

/** The milliseconds since 1970 of a date in one of HTTP's forms, or the cookie form with dashes; NaN for others. */
export function parseHttpDate(text: string): number {
  const match = DAY_FIRST.exec(text.replace(ASCTIME, '$2 $1 $4 $3'));
  if (!match) return NaN;
  const [, day = '', name = '', year = '', time, hours = '+00', minutes = '00'] = match;
  const month = String(MONTHS.indexOf(name.toLowerCase()) + 1).padStart(2, '0');
  // RFC 6265 5.1.1.
  const century = year.length > 2 ? '' : year < '70' ? '20' : '19';
  return parseIsoDate(`${century}${year}-${month}-${day.padStart(2, '0')}T${time}${hours}:${minutes}`);
}

function millisecondsOf(when: Expiry): number {
  if (typeof when === 'object') return when.getTime();
  if (typeof when === 'number' || /^\d+$/.test(when)) return Number(when) * 1000;
  const offset = parseDuration(when);
  if (offset !== undefined) return Date.now() + offset * 1000;
  return when[4] === '-' ? parseIsoDate(when) : parseHttpDate(when);
}

/** Writes a moment for a header. A date in the usual form stays as it is. */
export function formatExpiry(when: Expiry, style: 'http' | 'cookie' = 'http'): string {
  const date = new Date(millisecondsOf(when));
  const year = date.getUTCFullYear();
  if (!(year >= 1601 && year <= 9999)) {
    throw new TypeError(
      `${JSON.stringify(when)} is not a valid expiry: use '+3d', 'now', a Date or seconds since 1970`,
    );
  }
  if (typeof when === 'string' && USUAL.test(when)) return when;
  const text = date.toUTCString();
  return style === 'http' ? text : text.replace(/ (\w{3}) /, '-$1-');
}
