import type { Result, Target } from './target';

export interface Numbered {
  number: number;
  place: string;
}

/** What came of one record. */
export interface Outcome {
  /** `POST /shop.cgi/cart`, for a record that has a request of its own. */
  request?: string;
  /** One for each target, or none if the record could not be sent. */
  results: Result[];
  /** The status that was recorded, if the diff starts from the recording. */
  recorded?: number;
  failed: boolean;
  /** Why it failed, if the results don't show that. */
  reason?: string;
  diff: string[];
}

/** Sends the records of one kind of file, and judges the answers. */
export interface Player<T extends Numbered> {
  readonly targets: Target[];
  /** Whether there is a reference to compare with. */
  readonly compares: boolean;
  /** A form log's records stand alone, so a run can be taken up where it stopped. */
  readonly isFormLog: boolean;
  /** Called in the order of the records. Gives undefined if the run was stopped while the record waited its turn. */
  play(record: T, isStopped: () => boolean): Promise<Outcome | undefined>;
  /** What a reader of the totals should know about their worth. */
  notes(): string[];
}

const MOST_MENTIONS = 50;

/** Remarks that are made once, however often they apply. */
export class Mentions {
  readonly #all = new Set<string>();

  readonly add = (remark: string): void => {
    this.#all.add(this.#all.size < MOST_MENTIONS || this.#all.has(remark) ? remark : 'There is more of the same.');
  };

  list(): string[] {
    return [...this.#all];
  }
}

/** A result that can be compared. */
export const answerOf = (result: Result | undefined): Result['answer'] =>
  result?.error === undefined ? result?.answer : undefined;

export const failsAbove = (worst: number, results: Result[]): boolean =>
  results.some((result) => (answerOf(result)?.head.status ?? Infinity) > worst);
