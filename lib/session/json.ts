import { escapeInJson } from '../codec/replace';

/** What a session can hold. */
export type Json = string | number | boolean | null | Json[] | { [key: string]: Json | undefined };

/** Deeper values are refused, so that no reader of a session can run out of stack. */
export const MAX_DEPTH = 100;

export const isObject = (value: unknown): value is Record<string, Json> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

function isPlain(value: object): boolean {
  const prototype = Object.getPrototypeOf(value) as object | null;
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

function describe(value: unknown): string {
  if (typeof value === 'object' && value) return `an instance of ${value.constructor?.name || 'a class'}`;
  return typeof value === 'number' || value === undefined ? String(value) : `a ${typeof value}`;
}

/** A deep copy. It throws for what JSON would change without a word, such as a Date, a Map or NaN. */
export function copyJson(value: unknown, depth = 0): Json {
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
  if (Number.isFinite(value)) return (value as number) || 0;
  if (typeof value !== 'object' || !(Array.isArray(value) || isPlain(value))) {
    throw new TypeError(`A session holds JSON values only, not ${describe(value)}`);
  }
  if (depth === MAX_DEPTH)
    throw new TypeError(`A session's value contains itself, or is over ${MAX_DEPTH} levels deep`);
  if (Array.isArray(value)) return Array.from(value, (item) => copyJson(item, depth + 1));
  const entries = Object.entries(value).filter(([, item]) => item !== undefined);
  return Object.fromEntries(entries.map(([key, item]) => [key, copyJson(item, depth + 1)]));
}

/** Whether `copyJson` would take what JSON.parse gave. This is several times faster than the copy. */
export function isWithinLimits(value: Json | undefined, depth = 0): boolean {
  if (typeof value !== 'object' || value === null) return typeof value !== 'number' || Number.isFinite(value);
  return depth < MAX_DEPTH && Object.values(value).every((item) => isWithinLimits(item, depth + 1));
}

/** JSON in ASCII, which no column's charset can spoil. */
export function asciiJson(value: unknown): string {
  return escapeInJson(JSON.stringify(value), /[\x7f-\uffff]/g);
}
