import { parseDuration } from '../codec/dates';

/** A length of time: seconds, or text such as `'+15m'`, `'+2h'` or `'+1w'`. */
export type Duration = number | string;

export type Check = readonly [expected: string, test: (value: unknown) => boolean];

export function secondsOf(duration: Duration): number {
  return typeof duration === 'number' ? duration : (parseDuration(duration) ?? NaN);
}

const isText = (value: unknown): boolean => typeof value === 'string' && value !== '';
const isDuration = (value: unknown): boolean =>
  (typeof value === 'string' || Number.isFinite(value)) && secondsOf(value as Duration) >= 1;

export const BOOLEAN: Check = ['true or false', (value) => typeof value === 'boolean'];
export const COUNT: Check = ['a whole number of at least 1', (value) => Number.isInteger(value) && Number(value) >= 1];
export const DURATION: Check = ["a second or more, as a number or as in '+15m'", isDuration];
export const FUNCTION: Check = ['a function', (value) => typeof value === 'function'];
export const OBJECT: Check = ['an object', (value) => typeof value === 'object' && value !== null];
export const TEXT: Check = ['a string that is not empty', isText];
export const TEXTS: Check = ['a list of strings', (value) => Array.isArray(value) && value.every(isText)];

export function oneOf(...choices: string[]): Check {
  return [`one of ${choices.join(', ')}`, (value) => choices.includes(value as string)];
}

/** A misspelt option must not pass for its default, so unknown names throw. */
export function checkOptions<T extends object>(caller: string, given: T, checks: Record<keyof T, Check>): T {
  if (!OBJECT[1](given)) throw new TypeError(`${caller} takes its options as an object`);
  for (const [name, value] of Object.entries(given)) {
    if (!Object.hasOwn(checks, name)) {
      throw new TypeError(`${caller} has no option ${name}. The options are ${Object.keys(checks).join(', ')}`);
    }
    const [expected, test] = checks[name as keyof T];
    if (value !== undefined && !test(value)) throw new TypeError(`The option ${name} of ${caller} must be ${expected}`);
  }
  return given;
}
