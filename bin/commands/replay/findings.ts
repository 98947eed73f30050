// The failures and differences of a run, with those that are alike in one group.
import { skeletonOf } from '../../comparison/words';

/** One record that failed or differed. All its text is printable. */
export interface Finding {
  number: number;
  place: string;
  request: string | undefined;
  failed: boolean;
  reason: string | undefined;
  /** Each side with its status or its error, and what it wrote to standard error. `sign` marks the two of the diff. */
  sides: { label: string; status: string; log: string[]; sign?: '-' | '+' }[];
  diff: string[];
}

export interface Group {
  count: number;
  /** The first few. */
  examples: Finding[];
  /** The numbers of the first many. */
  numbers: number[];
}

const MOST = { groups: 200, examples: 3, numbers: 50 };

/** Findings are alike when the same words change, whatever the values and the words around them. */
function likeness({ failed, reason, sides, diff }: Finding): string {
  const changed = (sign: string): string[] =>
    diff.filter((line) => line[0] === sign).map((line) => skeletonOf(line.slice(1)));
  const [before, after] = [changed('-'), changed('+')];
  const only = (these: string[], those: string[]): string[] => {
    const shared = new Set(those.flatMap((line) => line.split(/\b/)));
    return [...new Set(these.flatMap((line) => line.split(/\b/)))].filter((word) => !shared.has(word));
  };
  const words = [only(before, after), only(after, before)];
  const what = words.flat().length > 0 ? words : [[...new Set(before)], [...new Set(after)]];
  const statuses = sides.map(({ status }) => status);
  return JSON.stringify([failed, reason, new Set(statuses).size > 1 || failed ? statuses : [], what]);
}

export class Findings {
  /** How many came after the last group that there is room for. */
  ungrouped = 0;
  readonly #groups = new Map<string, Group>();

  /** Gives the number of an earlier record that is like it. */
  add(finding: Finding): number | undefined {
    const key = likeness(finding);
    if (!this.#groups.has(key) && this.#groups.size < MOST.groups)
      this.#groups.set(key, { count: 0, examples: [], numbers: [] });
    const group = this.#groups.get(key);
    if (!group) return void this.ungrouped++;
    // A copy, since a line that was cut from a page would keep the whole page in memory.
    if (group.examples.length < MOST.examples) group.examples.push(structuredClone(finding));
    if (group.numbers.length < MOST.numbers) group.numbers.push(finding.number);
    return group.count++ > 0 ? group.numbers[0] : undefined;
  }

  /** Failures first, and otherwise in the order of the records, since one mistake may cause the later ones. */
  groups(): Group[] {
    return [...this.#groups.values()].sort(
      (a, b) => Number(b.examples[0]!.failed) - Number(a.examples[0]!.failed) || a.numbers[0]! - b.numbers[0]!,
    );
  }
}
