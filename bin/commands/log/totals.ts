import type { Fields } from '../../../lib/codec/urlencoded';
import type { LogRecord } from '../../form-logs/input';
import { warn } from '../../terminal/output';
import { DECIMAL, DecimalSum } from './decimal';

/**
 * Counts records and sums fields: over all the records, or for each value of the field `by`. There may be a group for
 * each record, so a group is only a place in a few lists.
 */
export class Totals {
  badValues = 0;
  readonly #places = new Map<string, number>();
  readonly #counts: number[] = [];
  readonly #sums: Map<string, DecimalSum[]>;
  readonly #count: boolean;
  readonly #by: string | undefined;

  constructor(count: boolean, summed: string[], by: string | undefined) {
    this.#count = count;
    this.#sums = new Map(summed.map((name) => [name, []]));
    this.#by = by;
    if (by === undefined) this.#group('');
  }

  add({ fields, place }: LogRecord): void {
    const keys = new Set((this.#by === undefined ? undefined : fields.get(this.#by)) ?? ['']);
    const groups = Array.from(keys, (key) => this.#group(key));
    for (const group of groups) this.#counts[group]!++;
    for (const [name, sums] of this.#sums) {
      for (const value of fields.get(name) ?? []) {
        const text = value.trim();
        if (DECIMAL.test(text)) {
          for (const group of groups) sums[group]!.add(text);
        } else if (text !== '') {
          this.badValues++;
          warn(`${place}: ${name} is "${value.slice(0, 60)}", not a number such as 1234.50; the sum leaves it out`);
        }
      }
    }
  }

  /** One row for each group, in the order of first appearance. */
  *[Symbol.iterator](): Generator<LogRecord> {
    for (const [key, group] of this.#places) {
      const row: Fields = new Map(this.#by === undefined ? [] : [[this.#by, [key]]]);
      if (this.#count) row.set(this.#by === 'count' ? 'count of records' : 'count', [String(this.#counts[group])]);
      for (const [name, sums] of this.#sums) row.set(row.has(name) ? `sum of ${name}` : name, [String(sums[group])]);
      yield { number: group + 1, place: '', fields: row };
    }
  }

  #group(key: string): number {
    const known = this.#places.get(key);
    if (known !== undefined) return known;
    // The key was cut from a large piece of the log, and would keep all of that in memory.
    this.#places.set(structuredClone(key), this.#counts.length);
    for (const sums of this.#sums.values()) sums.push(new DecimalSum());
    return this.#counts.push(0) - 1;
  }
}
