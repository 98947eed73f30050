const DAY = '(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]{0,6}';
const MONTH = '(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)';
const TIME = String.raw`\d\d(?::|%3A)\d\d(?:(?::|%3A)\d\d)?`;
const ZONE = String.raw`(?: (?:GMT|UTC)(?:[+-]\d{4}(?: \([\w ]{1,50}\))?)?| [+-]\d{4})?`;

/** A date with a time, as headers and programs write it. */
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
