// Turns one value's text into what its field asks for, and back.
import { toText } from '../codec/named';
import type { Field, Kind } from './fields';
import type { FormMessages } from './messages';

export interface Problem {
  problem: keyof FormMessages;
  fileName?: string;
}

export type Reading = { value: unknown; problem?: undefined } | Problem;

/** What a number input sends, and also `+1` and `1.`. */
const NUMBER = /^[+-]?(\d+(?:\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d{1,3})?)?)(Z|[+-]\d\d:\d\d)?)?$/;

const significantDigits = (decimal: string): string | undefined =>
  /[1-9](?:\d*[1-9])?/.exec(decimal.replace('.', ''))?.[0];

function readNumber(text: string, kind: 'number' | 'integer'): Reading {
  const [, mantissa, exponent] = NUMBER.exec(text) ?? [];
  if (mantissa === undefined) return { problem: kind };
  const value = Number(text) || 0;
  if (Number.isFinite(value) && !Number.isInteger(value)) return { value };
  // A fraction may lose its last digits. A whole number must be the very one that was typed, unless it is like 6e23.
  const isExact = significantDigits(mantissa) === significantDigits(value.toExponential().split('e')[0]!);
  const fits = Number.isSafeInteger(value) || (exponent !== undefined && kind === 'number');
  return isExact && fits ? { value } : { problem: 'tooManyDigits' };
}

export function readBoolean(text: string): boolean | undefined {
  if (/^(on|true|yes|y|1)$/i.test(text)) return true;
  return /^(off|false|no|n|0)$/i.test(text) ? false : undefined;
}

/** Text with no zone is UTC, as for an input's `valueAsDate`, so that the server's zone plays no part. */
export function readDate(text: string): Date | undefined {
  const [, day, time = '00:00', zone = 'Z'] = DATE.exec(text) ?? [];
  const date = new Date(`${day}T${time}${zone}`);
  // Date would take 30 February for a day in March.
  return day && !isNaN(+date) && new Date(day).toISOString().startsWith(day) ? date : undefined;
}

const orProblem = (value: unknown, problem: keyof FormMessages): Reading =>
  value === undefined ? { problem } : { value };

const READERS: Record<Exclude<Kind, 'text'>, (text: string) => Reading> = {
  number: (text) => readNumber(text, 'number'),
  integer: (text) => readNumber(text, 'integer'),
  bigint: (text) => orProblem(/^[+-]?\d+$/.test(text) ? BigInt(text) : undefined, 'integer'),
  boolean: (text) => orProblem(readBoolean(text), 'boolean'),
  date: (text) => orProblem(readDate(text), 'date'),
  file: () => ({ problem: 'file' }),
};

/** A browser sends each line break as CRLF, but shows it and counts it against `maxlength` as one LF. */
export const withLineFeeds = (text: string): string => text.replace(/\r\n?/g, '\n');

/** Gives undefined for an empty value. */
export function readValue({ kinds, choices }: Field, text: string): Reading | undefined {
  if (text === '') return undefined;
  const choice = choices.get(text);
  if (choice) return { value: choice.value };
  // Where text will do it stays text. Text that is none of the choices is the validator's to refuse.
  if (kinds.length === 0 || kinds.includes('text')) return { value: text };
  const trimmed = text.trim();
  if (trimmed === '') return undefined;
  const readings = kinds.map((kind) => READERS[kind as Exclude<Kind, 'text'>](trimmed));
  return readings.find(({ problem }) => !problem) ?? readings[0];
}

/** The texts that controls show for an initial value or a list of them. */
export function textsOf(initial: unknown): string[] {
  return [initial].flat().flatMap((value) => {
    if (value == null || value instanceof Blob) return [];
    return value instanceof Date ? value.toISOString() : toText(value);
  });
}
