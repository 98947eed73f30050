// Finds times in text, and tells the time of the run from a stored one.

/** When a side began its run, and when it gave the response at hand. */
export interface Clock {
  start: number;
  now: number;
}

const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];

const MONTHS = 'January February March April May June July August September October November December'.split(' ');
const WEEKDAYS = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ');
const anyOf = (names: string[]): string => `(?:${[...names, ...names.map((name) => name.slice(0, 3))].join('|')})`;

const [MONTH, WEEKDAY] = [anyOf([...MONTHS, ...MONTHS.map((name) => name.toUpperCase())]), anyOf(WEEKDAYS)];
const NTH = String.raw`\d\d?(?:st|nd|rd|th|\.)?`;
const CALENDAR = `(?:${WEEKDAY},? {1,2})?(?:${[
  String.raw`\d{4}[-/.]\d\d?[-/.]\d\d?`,
  String.raw`\d\d?(?:/\d\d?/|\.\d\d?\.|-\d\d?-)(?:\d{4}|\d\d)`,
  String.raw`${NTH}(?: of |[ /-])${MONTH}(?:,?[ /-](?:\d{4}|\d\d(?![:\d])))?`,
  String.raw`${MONTH}\.? {1,2}${NTH}(?:,? \d{4})?`,
].join('|')})`;
const ZONE = String.raw`Z| ?[+-]\d\d:?\d\d| (?:GMT|UTC)(?:[+-]\d{4}(?: \([\w ]{1,50}\))?)?| [A-Z]{1,3}[DSE]T`;
const HALF = String.raw`[ \u202f]?[AaPp][Mm]`;
const clockWith = (mark: string): string =>
  String.raw`\d\d?${mark}\d\d?(?:${mark}\d\d?(?:\.\d{1,9})?)?(?:${HALF})?(?:${ZONE})?`;
const CLOCK = clockWith(':');

/** A day, a time of day, both, or seconds since 1970. It has one group, so that `split` keeps what it matches. */
export const TIME = new RegExp(
  `(?<![A-Za-z\\d])(${[
    String.raw`${WEEKDAY} ${MONTH} {1,2}\d\d? ${CLOCK} \d{4}`,
    `${CALENDAR}(?:(?:,? {1,2}| at | - |[T_:])(?:${CLOCK}|${clockWith('\\.')}|\\d\\d-\\d\\d-\\d\\d))?`,
    `${CLOCK}(?:(?:,? | on ) ?${CALENDAR})?`,
    String.raw`20\d\d[01]\d[0-3]\d(?:[T_ -]?[0-2]\d[0-5]\d(?:[0-5]\d)?Z?)?`,
    String.raw`[12]\d{9}(?:\d{3}|\.\d{1,9})?`,
    String.raw`${MONTH} \d{4}`,
    WEEKDAY,
  ].join('|')})(?![A-Za-z\\d])`,
);

const WHOLE = new RegExp(`^${TIME.source}$`);

/** What may be a time as a URL or a form log has it. */
export const ESCAPED_TIME = /(?<![\w%.+-])([\w.+-]{1,40}(?:%(?:20|2[BCF]|3A)[\w.+-]{0,40}){1,12})/;

const unescaped = (text: string): string => text.replace(/%(?:20|2[BCF]|3A)/g, decodeURIComponent);

export const isTime = (text: string): boolean => WHOLE.test(unescaped(text));

/** One way to understand a text. */
interface Reading {
  /** What a clock on the wall showed, counted as if it were UTC. */
  wall: number;
  /** How long the text stays true. */
  span: number;
  /** Known only if the text names its zone. */
  offset?: number;
  /** Which order of day, month and year was assumed. */
  order: number;
}

const LAST_CLOCK =
  /(\d\d?)([:.-])(\d\d?)(?:\2(\d\d?)(?:\.\d+)?)?\s?([ap]m)?(Z| ?(?:GMT|UTC))? ?(?:([+-])(\d\d):?(\d\d))?/i;

/** Splits off the time of day. Dots and dashes are a clock's only after a day. */
function splitClock(text: string): [day: string, clock: RegExpExecArray | null] {
  const start = /^\d\d?:/.test(text) ? 0 : (new RegExp(`^${CALENDAR}`).exec(text)?.[0].length ?? text.length);
  const clock = LAST_CLOCK.exec(text.slice(start));
  return [text.slice(0, start) + text.slice(start).replace(clock?.[0] ?? '', ' '), clock];
}

/** The midnights that a day may stand for. What it leaves out is taken from around `now`. */
function daysOf(text: string, now: number): Omit<Reading, 'offset'>[] {
  const numbers = (text.match(/\d+/g) ?? []).map(Number);
  const month = MONTHS.findIndex((name) => text.toLowerCase().includes(name.slice(0, 3).toLowerCase())) + 1;
  const weekday = WEEKDAYS.findIndex((name) => text.startsWith(name.slice(0, 3)));
  const [a = 0, b = 0, c = 0] = numbers;
  if (month > 0 && a > 31) return [{ wall: Date.UTC(a, month - 1), span: 31 * DAY, order: 0 }];
  const nearby = [-1, 0, 1].map((days) => new Date(now + days * DAY));
  // prettier-ignore
  const dates =
    numbers.length === 0 ? nearby.map((day) => [day.getUTCFullYear(), day.getUTCMonth() + 1, day.getUTCDate()])
    : month > 0 ? nearby.map((day) => [numbers[1] ?? day.getUTCFullYear(), month, a])
    : [[a, b, c], [c, b, a], [c, a, b]];
  return dates.flatMap(([year, nth, day], index) => {
    const date = new Date(Date.UTC(year! < 100 ? year! + 2000 : year!, nth! - 1, day));
    const isReal = date.getUTCMonth() === nth! - 1 && (weekday < 0 || date.getUTCDay() === weekday);
    return isReal ? { wall: date.getTime(), span: DAY, order: numbers.length === 3 ? index : 0 } : [];
  });
}

function readingsOf(text: string, now: number): Reading[] {
  if (!isTime(text)) return [];
  if (/^1\d{9}(?:\d{3}|\.\d+)?$|^2\d{9}$/.test(text))
    return [{ wall: Number(text) * (/^\d{13}/.test(text) ? 1 : SECOND), span: SECOND, offset: 0, order: 0 }];
  const spelled = unescaped(text)
    .replace(/ \(.*\)/, '')
    .replace(/^(\d{4})(\d\d)(\d\d)[T_ -]?/, '$1-$2-$3 ')
    .replace(/^(\d{4}-\d\d-\d\d) (\d\d)(\d\d)(\d\d)?/, (_, day, ...parts) => `${day} ${parts.slice(0, 3).join(':')}`);
  const [day, clock] = splitClock(spelled);
  if (!clock) return daysOf(day, now);
  const [, hours, , minutes, seconds, half, utc, sign, zoneHours, zoneMinutes] = clock;
  const hour = half ? (Number(hours) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hours);
  const time = hour * HOUR + Number(minutes) * MINUTE + Number(seconds ?? 0) * SECOND;
  const offset = sign
    ? Number(`${sign}1`) * (Number(zoneHours) * HOUR + Number(zoneMinutes) * MINUTE)
    : utc
      ? 0
      : undefined;
  return daysOf(day, now).map(({ wall, order }) => ({
    wall: wall + time,
    span: seconds ? SECOND : MINUTE,
    offset,
    order,
  }));
}

/** A script may set its own zone, and a recording may come from a server in any. */
const ZONES = Array.from({ length: 53 }, (_, index) => (index - 24) * 30 * MINUTE);

/** The zones in which a reading lies within the run. */
function zonesFor({ wall, span, offset }: Reading, { start, now }: Clock, slack: number, others = ZONES): number[] {
  const local = -new Date(now).getTimezoneOffset() * MINUTE;
  // In one zone or another, it is nearly always tomorrow.
  const zones = offset !== undefined ? [offset] : span >= DAY ? [0, local] : [local, ...others];
  return zones.filter((zone) => wall - zone + span > start - slack && wall - zone <= now + slack);
}

const SLACK = 5 * SECOND;

/** Whether the text is a time within a side's run. */
export const isTimeOfRun = (text: string, clock: Clock): boolean =>
  readingsOf(text, clock.now).some((reading) => zonesFor(reading, clock, SLACK).length > 0);

/** `20260302-1409` may as well be an order's number. It is a time only if it is this run's. */
export function isMeantAsTime(text: string, clocks: Clock[]): boolean {
  const digits = /^\d{8}[_ -](\d+)$/.exec(text)?.[1];
  if (digits === undefined) return isTime(text);
  // Too many random numbers of four digits are the time in one zone or another.
  const zones = digits.length > 4 ? ZONES : [0];
  return clocks.some((clock) =>
    readingsOf(text, clock.now).some((reading) => zonesFor(reading, clock, SLACK, zones).length > 0),
  );
}

/** `Mon Mar  2 10:00:00 2026` gives `a a 0 0:0:0 0000`. */
export const formatOf = (time: string): string =>
  time.replace(/\d+|[a-z]+| +/gi, (run) =>
    run[0] === ' ' ? ' ' : /\D/.test(run) ? 'a' : '0'.repeat(run.length > 3 ? run.length : 1),
  );

/** Whether two texts are both the time of the run, or equally far from it. Any other time is data. */
export function areTimesOfRun(texts: [string, string], clocks: [Clock, Clock]): boolean {
  const gap = clocks[1].now - clocks[0].now;
  const isSameFormat = formatOf(texts[0]) === formatOf(texts[1]);
  const agree = (first: Reading, second: Reading): boolean => {
    if (first.span >= DAY !== second.span >= DAY || (isSameFormat && first.order !== second.order)) return false;
    const isNamed = first.offset !== undefined && second.offset !== undefined;
    const apart = second.wall - first.wall - (isNamed ? second.offset! - first.offset! : 0);
    const [span, isLater] = [Math.max(first.span, second.span), Math.abs(gap) > MINUTE];
    const [here, there] = [first, second].map((reading, side) =>
      zonesFor(reading, clocks[side]!, isLater ? MINUTE : SLACK),
    );
    if (here!.length > 0 && there!.length > 0) {
      // Two sides that run together must also agree on the zone.
      const isZoneShared = here!.some((zone) => there!.includes(zone)) && Math.abs(apart) <= MINUTE + span;
      return isLater || isZoneShared || first.offset !== undefined || second.offset !== undefined;
    }
    // Such as the end of an offer. Sides that run together must agree on a day, and on any time that is past.
    if (span >= DAY) return Math.abs(gap) >= HOUR && Math.abs(apart - gap) < DAY && apart !== 0;
    if (isLater) return Math.abs(apart - gap) <= MINUTE;
    return span === SECOND && first.wall > clocks[0].now + 14 * HOUR && Math.abs(apart - gap) <= 2 * SECOND;
  };
  const [firsts, seconds] = texts.map((text, side) => readingsOf(text, clocks[side]!.now));
  return firsts!.some((first) => seconds!.some((second) => agree(first, second)));
}
