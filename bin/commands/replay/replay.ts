import { printable } from '../../../lib/codec/printable';
import type { Backlog } from '../../form-logs/backlog';
import type { LogRecord } from '../../form-logs/input';
import { endOnSignals } from '../../programs/process-groups';
import { pad, paint, plural, print, warn, widthOf } from '../../terminal/output';
import { type CompareOptions, differences } from './compare';
import { formatDuration, ProgressBar } from './progress';
import { formatRanges, mergeRanges, type Range } from './ranges';
import type { Result, Target } from './target';

export interface Plan {
  records: Backlog;
  /** The ranges that chose the records. They end with the log as it was, since the script may be adding to it. */
  ranges: Range[];
  /** One, or two to compare. */
  targets: Target[];
  compare: CompareOptions | undefined;
  concurrency: number;
  keepGoing: boolean;
  verbose: boolean;
}

/** A longer list of records is no use on a command line. */
const LONGEST_RANGE = 1000;

/** Sends the records of a plan, and reports on them. */
export class Replay {
  readonly #plan: Plan;
  readonly #bar: ProgressBar;
  readonly #failed: number[] = [];
  readonly #differing: number[] = [];
  #sent = 0;
  #lastSent = 0;
  #unshownLogs = 0;
  #stopped = false;

  constructor(plan: Plan) {
    this.#plan = plan;
    this.#bar = new ProgressBar(plan.records.length);
  }

  /** Gives the exit status. */
  async run(): Promise<number> {
    const start = performance.now();
    const { records, concurrency } = this.#plan;
    const queue = records[Symbol.iterator]();
    const work = async (): Promise<void> => {
      for (let step; !this.#stopped && !(step = queue.next()).done;) await this.#send(step.value);
    };
    // The requests under way are seen out, so that we can tell where to resume. A second signal ends us at once.
    let interrupted: number | undefined;
    endOnSignals((status) => {
      this.#stopped = true;
      interrupted = status;
      this.#bar.interrupt(() => warn('waiting for the requests under way; interrupt again to end them'));
    });
    try {
      await Promise.all(Array.from({ length: Math.min(concurrency, records.length) }, work));
    } finally {
      this.#bar.erase();
    }
    this.#summarize(performance.now() - start);
    return interrupted ?? (this.#failed.length + this.#differing.length > 0 ? 1 : 0);
  }

  async #send({ number, place, fields }: LogRecord): Promise<void> {
    const { targets, compare, keepGoing, verbose } = this.#plan;
    this.#sent++;
    this.#lastSent = number;
    const results: Result[] = [];
    // One after the other, as the two may share files.
    for (const target of targets) results.push(await target.send(fields));

    // When comparing, a form that both refuse is agreement.
    const worst = compare ? 499 : 399;
    const failed = results.some(({ error, answer }) => error !== undefined || answer!.head.status > worst);
    const [first, second] = results.map(({ error, answer }) => (error === undefined ? answer : undefined));
    const diff = compare && first && second ? differences(first, second, compare) : [];
    if (failed) this.#failed.push(number);
    else if (diff.length > 0) this.#differing.push(number);
    if (failed && !keepGoing) this.#stopped = true;

    this.#bar.advance();
    if (failed || diff.length > 0 || verbose) {
      const verdict = failed ? paint('red', ' failed') : diff.length > 0 ? paint('yellow', ' differs') : '';
      const heading = `${paint('bold', `Record ${number}`)} (${printable(place)})${verdict}`;
      this.#bar.interrupt(() => print([heading, ...this.#details(results, diff)].join('\n  ') + '\n'));
    } else if (results.some(({ log }) => log !== '')) {
      this.#unshownLogs++;
    }
  }

  #details(results: Result[], diff: string[]): string[] {
    const outcomes = results.flatMap(({ answer, error, log }, index) => {
      const sign = diff.length > 0 ? ['--- ', '+++ '][index]! : '';
      const outcome = printable(error ?? `${answer!.head.status} ${answer!.head.reason}`);
      const logged = log === '' ? [] : log.trimEnd().split(/\r?\n/);
      return [
        `${sign}${this.#plan.targets[index]!.label}: ${outcome}`,
        ...logged.map((line) => `| ${printable(line)}`),
      ];
    });
    return [...outcomes, ...diff];
  }

  #summarize(elapsed: number): void {
    const { records, targets, compare, ranges } = this.#plan;
    const [failed, differing] = [this.#failed.length, this.#differing.length];
    const good = this.#sent - failed - differing;
    const tally = compare ? `${good} the same, ${differing} different` : `${good} accepted`;
    print(
      `Sent ${this.#sent} of ${plural(records.length, 'record')} in ${formatDuration(elapsed)}: ${tally}, ${failed} failed\n`,
    );
    const width = Math.max(...targets.map(({ label }) => widthOf(label)));
    for (const target of targets) print(`  ${pad(target.label, width)}  ${target.summary()}\n`);
    if (this.#unshownLogs > 0) {
      print(`${plural(this.#unshownLogs, 'record')} caused messages on standard error; --verbose shows them.\n`);
    }

    const unsent = this.#sent < records.length ? ranges : [];
    const left = mergeRanges([
      ...[...this.#failed, ...this.#differing].map((number): Range => [number, number]),
      ...unsent.map(([first, last]): Range => [Math.max(first, this.#lastSent + 1), last]),
    ]);
    if (left.length === 0) return;
    const [from, list] = [left[0]![0], formatRanges(left)];
    const how =
      list.length <= LONGEST_RANGE ? list : `${from}-${left.at(-1)![1]}, which repeats the later ones that went well`;
    print(`Resume from record ${from} with --range ${how}\n`);
  }
}
