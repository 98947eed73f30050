import { checkOptions, readCount, readSeconds, type Span } from '../codec/options';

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

/** Tests a function's options, of which `types` gives those besides `maxAge` and `max`. */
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
