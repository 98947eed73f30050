import { checkOptions, readSpan, type Span } from '../session/options';

/** How much a session keeps of one kind. Each function states its own defaults. */
export interface KeepOptions {
  /** How long each lasts: seconds, or text such as `'+15m'`. */
  maxAge?: Span;
  /** How many a session keeps. One more drops the oldest. */
  max?: number;
}

export interface Bounds {
  seconds: number;
  max: number;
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

/** Checks a function's options, of which `types` gives those besides `maxAge` and `max`. */
export function readBounds(
  caller: string,
  options: KeepOptions,
  types: Record<string, string>,
  defaults: Required<KeepOptions>,
): Bounds {
  checkOptions(caller, options, { ...types, maxAge: 'number|string', max: 'number' });
  const { maxAge = defaults.maxAge, max = defaults.max } = options;
  return { seconds: readSeconds('maxAge', maxAge), max: readCount('max', max) };
}

/** A string would pass for a list of its letters, and `includes` would then match any part of it. */
export function readTexts(what: string, list: readonly string[]): readonly string[] {
  if (Array.isArray(list) && list.every((item) => typeof item === 'string')) return list;
  throw new TypeError(`${what} must be a list of strings`);
}
