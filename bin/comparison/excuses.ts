// What differed in a run and was allowed to, so that a person can check it.
import { printable } from '../../lib/codec/printable';
import { detach } from './lru-map';

export interface Excuse {
  what: string;
  why: string;
  /** What the reference and the port had. */
  example?: [string, string];
}

export interface ExcuseTotal extends Excuse {
  records: number;
  first: number;
  last: number;
}

const MOST_KINDS = 1000;
const LONGEST_TEXT = 100;

const shown = (text: string): string =>
  detach(printable(text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)}…` : text));

export class Excuses {
  readonly #totals = new Map<string, ExcuseTotal>();

  add(record: number, { what, why, example }: Excuse): void {
    const hasRoom = this.#totals.size < MOST_KINDS || this.#totals.has(`${shown(what)}\n${why}`);
    const name = hasRoom ? shown(what) : `Other values, after the first ${MOST_KINDS} kinds`;
    const key = `${name}\n${why}`;
    const total = this.#totals.get(key);
    if (total) Object.assign(total, { records: total.records + Number(total.last !== record), last: record });
    else {
      const values = example && ([shown(example[0]), shown(example[1])] as [string, string]);
      this.#totals.set(key, { what: name, why, example: values, records: 1, first: record, last: record });
    }
  }

  list(): ExcuseTotal[] {
    return [...this.#totals.values()];
  }
}
