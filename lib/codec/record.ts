import { type Fields, formatPairs } from './urlencoded';

/** A pair with no name and no value. Written as `=`, it would end the record. */
export const EMPTY_PAIR = '=&';

/** One record of a form log: a line for each value, then `=`. */
export function formatRecord(fields: Fields): string {
  return `${formatPairs(fields)
    .map((pair) => `${pair === '=' ? EMPTY_PAIR : pair}\n`)
    .join('')}=\n`;
}
