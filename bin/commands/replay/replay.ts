import { printable } from '../../../lib/codec/printable';
import { formatStatus } from '../../../lib/codec/status';
import type { ExcuseTotal } from '../../comparison/excuses';
import { LruMap } from '../../comparison/lru-map';
import type { Backlog } from '../../form-logs/backlog';
import { endOnSignals } from '../../programs/supervisor';
import { pad, paint, plural, print, warn, widthOf } from '../../terminal/output';
import { type Finding, Findings, type Group } from './findings';
import type { Player, Verdict } from './player';
import { formatDuration, ProgressBar } from './progress';
import { formatRanges, mergeRanges, type Range } from '../../terminal/ranges';
import type { ReplayRecord } from './read-traffic';
import { statusOf } from './referee';

export interface Plan {
  records: Backlog<ReplayRecord>;
  /** The ranges that chose the records. They end with the log as it was, since the script may be adding to it. */
  ranges: Range[];
  player: Player;
  concurrency: number;
  keepGoing: boolean;
  verbose: boolean;
  /** Is called after the last record. A `fault` makes the run worthless. */
  finish(): { notes: string[]; fault: string | undefined };
}

export interface Summary {
  status: number;
  total: number;
  sent: number;
  good: number;
  different: number;
  failed: number;
  compares: boolean;
  sides: { label: string; summary: string }[];
  /** Why agreement proved nothing, if it did not. */
  warning: string | undefined;
  notes: string[];
  excuses: ExcuseTotal[];
  groups: Group[];
  ungrouped: number;
}

/** A longer list of records is no use on a command line. */
const LONGEST_RANGE = 1000;

const ALL_BROKEN = 'this proved nothing: both sides failed on every record';

/** How many excuses a terminal gets, and how many lines of warnings beside a difference. */
const MOST_SHOWN = { excuses: 10, warnings: 3 };

const describeExcuse = ({ what, why, records, first }: ExcuseTotal): string =>
  `${what}: ${why} (${records > 1 ? `${records} records, from ` : 'record '}${first})`;

function describe({ reason, sides, diff }: Finding): string[] {
  const colours = { '-': 'red', '+': 'green', '@': 'dim' } as const;
  return [
    ...(reason ? [reason] : []),
    ...sides.flatMap(({ label, status, log, sign }) => [
      `${sign ? `${sign.repeat(3)} ` : ''}${label}: ${status}`,
      ...log.map((line) => `| ${line}`),
    ]),
    ...diff.map((line) => (line[0] === ' ' || line[0] === '\\' ? line : paint(colours[line[0] as '@'], line))),
  ];
}

/** Sends the records of a plan, and reports on them. */
export class Replay {
  readonly #plan: Plan;
  readonly #bar: ProgressBar;
  readonly #findings = new Findings();
  readonly #failed: number[] = [];
  readonly #differing: number[] = [];
  readonly #shownWarnings = new LruMap<true>(1000);
  #sent = 0;
  #lastSent = 0;
  #refused = 0;
  #broken = 0;
  #repeated = 0;
  #firstBody: Buffer | undefined;
  readonly #unshownLogs = new Set<number>();
  #stopped = false;

  constructor(plan: Plan) {
    this.#plan = plan;
    this.#bar = new ProgressBar(plan.records.length);
  }

  async run(): Promise<Summary> {
    const start = performance.now();
    const { records, concurrency, player } = this.#plan;
    const queue = records[Symbol.iterator]();
    const work = async (): Promise<void> => {
      for (let step; !this.#stopped && !(step = queue.next()).done;) {
        this.#lastSent = step.value.number;
        const verdict = await player.play(step.value, () => this.#stopped);
        if (verdict) this.#take(step.value, verdict);
      }
    };
    // The requests under way are seen out, so that we can tell where to resume. A second signal ends us at once.
    let interrupted: number | undefined;
    endOnSignals((status) => {
      this.#stopped = true;
      interrupted = status;
      this.#bar.interrupt(() => warn('waiting for the running requests; press Ctrl-C again to stop them'));
    });
    try {
      await Promise.all(Array.from({ length: Math.min(concurrency, records.length) }, work));
    } finally {
      this.#stopped = true;
      this.#bar.erase();
    }
    const [failed, different] = [this.#failed.length, this.#differing.length];
    const { notes, fault = this.#broken === this.#sent && this.#sent > 0 ? ALL_BROKEN : undefined } =
      this.#plan.finish();
    const summary: Summary = {
      status: interrupted ?? (failed + different > 0 || fault ? 1 : 0),
      total: records.length,
      sent: this.#sent,
      good: this.#sent - failed - different,
      different,
      failed,
      compares: player.compares,
      sides: player.sides.map(({ label, tally }) => ({ label, summary: String(tally) })),
      warning: fault ?? this.#emptyProof(),
      notes: [...player.notes(), ...notes].map(printable),
      excuses: player.excuses(),
      groups: this.#findings.groups(),
      ungrouped: this.#findings.ungrouped,
    };
    this.#summarize(summary, performance.now() - start);
    return summary;
  }

  #take(record: ReplayRecord, verdict: Verdict): void {
    const { keepGoing, verbose, player } = this.#plan;
    const { failed, diff, results } = verdict;
    this.#sent++;
    if (failed) this.#failed.push(record.number);
    else if (diff.length > 0) this.#differing.push(record.number);
    if (failed && !keepGoing) this.#stopped = true;
    const best = failed ? 0 : Math.min(...results.map((result) => statusOf(result)!));
    if (best >= 400) this.#refused++;
    if (best >= 500) this.#broken++;
    const body = results[0]?.response?.head.status === 200 ? results[0].response.body : undefined;
    if (body?.length && body.equals((this.#firstBody ??= body))) this.#repeated++;

    this.#bar.advance();
    const isBad = failed || diff.length > 0;
    if (!isBad && !verbose) return void (results.some(({ log }) => log !== '') && this.#unshownLogs.add(this.#sent));
    const finding = this.#findingOf(record, verdict);
    const earlier = isBad ? this.#findings.add(finding) : undefined;
    // A recording has the same page many times over.
    const isRepeat = earlier !== undefined && !verbose && !player.isFormLog;
    const word = failed ? paint('red', ' failed') : isBad ? paint('yellow', ' differs') : '';
    const request = finding.request ? ` ${finding.request}` : '';
    const heading = `${paint('bold', `Record ${record.number}`)} (${finding.place})${request}${word}`;
    const lines = isRepeat ? [`${heading}, like record ${earlier}`] : [heading, ...describe(finding)];
    this.#bar.interrupt(() => print(`${lines.join('\n  ')}\n`));
  }

  #findingOf(
    { number, place, method, target }: ReplayRecord,
    { results, recorded, failed, reason, diff }: Verdict,
  ): Finding {
    const sides: Finding['sides'] = results.map(({ response, error, log }, index) => ({
      label: this.#plan.player.sides[index]!.label,
      status: printable(error ?? `${response!.head.status} ${response!.head.reason}`),
      log: this.#logLines(
        log,
        this.#plan.verbose || error !== undefined || response!.head.status >= (this.#plan.player.compares ? 500 : 400),
      ),
    }));
    if (recorded !== undefined) sides.unshift({ label: 'recorded', status: formatStatus(recorded), log: [] });
    if (diff.length > 0) [sides[0]!.sign, sides[1]!.sign] = ['-', '+'];
    const request = this.#plan.player.isFormLog ? undefined : printable(`${method} ${target}`);
    return { number, place: printable(place), request, failed, reason, sides, diff };
  }

  /** Unless the script failed, its messages are warnings, which must not bury the differences. Each is shown once. */
  #logLines(log: string, showsAll: boolean): string[] {
    const lines = log === '' ? [] : log.trimEnd().split(/\r?\n/).map(printable);
    if (showsAll) return lines;
    const shown: string[] = [];
    for (const line of lines) {
      // CGI::Carp starts each line with the time.
      const key = line.replace(/^\[[^\]]*\]/, '');
      if (shown.length === MOST_SHOWN.warnings || this.#shownWarnings.get(key)) continue;
      this.#shownWarnings.set(key, true);
      shown.push(line);
    }
    if (shown.length < lines.length) this.#unshownLogs.add(this.#sent);
    return shown;
  }

  #emptyProof(): string | undefined {
    if (!this.#plan.player.compares || this.#sent === 0) return undefined;
    if (this.#refused === this.#sent) return 'this proved nothing: both sides refused every record';
    // A recording shows what the page should be. A form log doesn't.
    const isOnePage = this.#plan.player.isFormLog && this.#sent > 1 && this.#repeated === this.#sent;
    return isOnePage ? 'this proved little: every record got the same page, which may be an error page' : undefined;
  }

  #summarize(
    { total, sent, good, different, failed, compares, sides, notes, excuses, warning }: Summary,
    elapsed: number,
  ): void {
    const tally = compares ? `${good} the same, ${different} different` : `${good} accepted`;
    print(`Sent ${sent} of ${plural(total, 'record')} in ${formatDuration(elapsed)}: ${tally}, ${failed} failed\n`);
    const width = Math.max(...sides.map(({ label }) => widthOf(label)));
    for (const { label, summary } of sides) print(`  ${pad(label, width)}  ${summary}\n`);
    if (this.#unshownLogs.size > 0) {
      print(`${plural(this.#unshownLogs.size, 'record')} caused messages on standard error; --verbose shows them.\n`);
    }
    const shown = this.#plan.verbose ? excuses : excuses.slice(0, MOST_SHOWN.excuses);
    if (shown.length > 0)
      print(`These were allowed to differ:\n${shown.map((excuse) => `  ${describeExcuse(excuse)}\n`).join('')}`);
    if (shown.length < excuses.length)
      print(`  … and ${excuses.length - shown.length} more; --verbose and --report show them all.\n`);
    for (const note of notes) print(`${note}\n`);
    if (this.#plan.player.isFormLog) this.#offerResuming();
    else if (failed > 0 && sent < total && !this.#plan.keepGoing)
      print('Stopped at a failure. Use --keep-going to continue after failures.\n');
    if (warning) warn(warning);
  }

  #offerResuming(): void {
    const { records, ranges } = this.#plan;
    const unsent = this.#sent < records.length ? ranges : [];
    const left = mergeRanges([
      ...[...this.#failed, ...this.#differing].map((number): Range => [number, number]),
      ...unsent.map(([first, last]): Range => [Math.max(first, this.#lastSent + 1), last]),
    ]);
    if (left.length === 0) return;
    const [from, list] = [left[0]![0], formatRanges(left)];
    const how =
      list.length <= LONGEST_RANGE
        ? list
        : `${from}-${left.at(-1)![1]}, which also repeats the later records that succeeded`;
    print(`Resume from record ${from} with --range ${how}\n`);
  }
}
