import { parseDuration } from './dates';

/** Seconds, or text such as `'+15m'`, with the units s, m, h, d, w, M and y. 0 means no limit. */
export type Span = number | string;

const CENTURY = 100 * 365 * 86_400;

export function readSpan(what: string, span: Span): number {
  if (span === 0 || span === '0') return 0;
  const seconds = typeof span === 'string' ? parseDuration(span) : span;
  if (typeof seconds === 'number' && seconds > 0 && seconds <= CENTURY) return seconds;
  throw new TypeError(`${what} must be seconds or a span such as '+15m', up to 100 years, or 0 for no limit`);
}

export function readSeconds(name: string, span: Span): number {
  const seconds = readSpan(`The option ${name}`, span);
  if (seconds === 0) throw new TypeError(`The option ${name} cannot be 0`);
  return Math.ceil(seconds);
}

export function readCount(name: string, count: number): number {
  if (Number.isInteger(count) && count >= 1) return count;
  throw new TypeError(`The option ${name} must be a whole number of at least 1`);
}

/** A string would pass for a list of its letters, and `includes` would then match any part of it. */
export function readTexts(what: string, list: readonly string[]): readonly string[] {
  if (Array.isArray(list) && list.every((item) => typeof item === 'string')) return list;
  throw new TypeError(`${what} must be a list of strings`);
}

/** Throws for an unknown option, or one of another type. `types` gives each option's, as in `'string|number'`. */
export function checkOptions(what: string, options: unknown, types: Record<string, string>): void {
  if (typeof options !== 'object' || options === null) throw new TypeError(`${what} takes an object of options`);
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(types, name)) {
      throw new TypeError(`${what} has no option ${name}. The options are ${Object.keys(types).join(', ')}`);
    }
    const allowed = types[name]!.split('|');
    if (value !== undefined && (value === null || value === '' || !allowed.includes(typeof value))) {
      const kinds = allowed.map((type) => (type === 'object' ? 'an object' : `a ${type}`)).join(' or ');
      throw new TypeError(`The option ${name} of ${what} must be ${kinds}${value === '' ? ', and not empty' : ''}`);
    }
  }
}
