const DAY = '(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]{0,6}';
const MONTH = '(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)';
const TIME = String.raw`\d\d(?::|%3A)\d\d(?:(?::|%3A)\d\d)?`;
const ZONE = String.raw`(?: (?:GMT|UTC)(?:[+-]\d{4}(?: \([\w ]{1,50}\))?)?| [+-]\d{4})?`;

/** A date with a time. */
export const DATE = new RegExp(
  [
    // HTTP, cookies and mail; Perl's localtime and date(1); JavaScript; ISO 8601 and SQL.
    String.raw`\b${DAY}, \d\d?[ -]${MONTH}[ -]\d{2,4} ${TIME}${ZONE}`,
    String.raw`\b${DAY} ${MONTH} [ \d]?\d ${TIME}(?: [A-Z]{3,5})? \d{4}`,
    String.raw`\b${DAY} ${MONTH} \d\d \d{4} ${TIME}${ZONE}`,
    String.raw`\b\d{4}-\d\d-\d\d[T ]${TIME}(?:\.\d{1,9})?(?:Z|[+-]\d\d:?\d\d)?`,
  ].join('|'),
  'g',
);

export const ISO_DAY = /\b\d{4}-\d\d-\d\d\b/;

export const DATE_OR_DAY = new RegExp(`(${DATE.source}|${ISO_DAY.source})`);

/** When a side began its run, and when it gave the response at hand. */
export interface Clock {
  start: number;
  now: number;
}

const HOUR = 3_600_000;

/** A page doesn't always name its time zone. */
const ZONES = 26 * HOUR;

const timeOf = (text: string): number => Date.parse(text.replaceAll('%3A', ':').replace(/ [A-Z]{3,5}(?= \d{4}$)/, ''));

/** Whether two dates are both readings of the clock. Any other date is data, and must be the same on both sides. */
export function areClockReadings(texts: [string, string], clocks: [Clock, Clock]): boolean {
  if (!texts.every((text) => DATE_OR_DAY.exec(text)?.[0] === text)) return false;
  const [first, second] = clocks.map((clock, side) => ({ ...clock, time: timeOf(texts[side]!) }));
  const drift = Math.abs(first!.time - first!.now - (second!.time - second!.now));
  const duringRun = [first!, second!].every(
    ({ time, start, now }) => time > start - ZONES - 12 * HOUR && time < now + ZONES,
  );
  const days = texts.filter((text) => text.length === 10).length;
  if (days === 0) return duringRun || drift <= 60_000;
  // Two runs on one day must name the same day.
  const [then, today] = clocks.map(({ now }) => new Date(now).toDateString());
  return days === 2 && then !== today && (duringRun || drift < 24 * HOUR);
}
