import type { Fields } from '../../../lib/codec/urlencoded';
import type { LogRecord } from '../../form-logs/input';
import { warn } from '../../terminal/output';
import { DECIMAL, DecimalSum } from './decimal';

interface Group {
  count: number;
  sums: Map<string, DecimalSum>;
}

/** Counts records and sums fields: over all the records, or for each value of the field `by`. */
export class Totals {
  badValues = 0;
  readonly #groups = new Map<string, Group>();
  readonly #count: boolean;
  readonly #summed: string[];
  readonly #by: string | undefined;

  constructor(count: boolean, summed: string[], by: string | undefined) {
    this.#count = count;
    this.#summed = [...new Set(summed)];
    this.#by = by;
    if (by === undefined) this.#group('');
  }

  add({ fields, place }: LogRecord): void {
    const keys = new Set((this.#by === undefined ? undefined : fields.get(this.#by)) ?? ['']);
    const groups = Array.from(keys, (key) => this.#group(key));
    for (const group of groups) group.count++;
    for (const name of this.#summed) {
      for (const value of fields.get(name) ?? []) {
        const text = value.trim();
        if (DECIMAL.test(text)) {
          for (const group of groups) group.sums.get(name)!.add(text);
        } else if (text !== '') {
          this.badValues++;
          warn(`${place}: ${name} is "${value.slice(0, 60)}", not a number such as 1234.50; the sum leaves it out`);
        }
      }
    }
  }

  /** One row for each group, in the order of first appearance. */
  rows(): Fields[] {
    return Array.from(this.#groups, ([key, { count, sums }]) => {
      const row: Fields = new Map(this.#by === undefined ? [] : [[this.#by, [key]]]);
      if (this.#count) row.set(this.#by === 'count' ? 'count of records' : 'count', [String(count)]);
      for (const [name, sum] of sums) row.set(row.has(name) ? `sum of ${name}` : name, [String(sum)]);
      return row;
    });
  }

  #group(key: string): Group {
    let group = this.#groups.get(key);
    if (group === undefined) {
      group = { count: 0, sums: new Map(this.#summed.map((name) => [name, new DecimalSum()])) };
      this.#groups.set(key, group);
    }
    return group;
  }
}
