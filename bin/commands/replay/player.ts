// Sends each record to every side, as the visitor who made it, and gives the verdict.
import { printable } from '../../../lib/codec/printable';
import type { CompareOptions } from '../../comparison/bytes';
import type { ExcuseTotal } from '../../comparison/excuses';
import { type Difference, RESPONSE, type Runs } from '../../comparison/judge';
import { readPage } from '../../comparison/page';
import { pairIssued } from '../../comparison/values';
import { plural } from '../../terminal/output';
import type { Accepted } from './accepted';
import { asReceived } from './arrival';
import { describePassed, type ReplayRecord, type Traffic } from './read-traffic';
import { Referee, type Run, statusOf, type Trial } from './referee';
import type { Side, SideResult } from './side';
import { Browser, type Turn, Visitors } from './visitors';

/** The outcome of one record. */
export interface Verdict {
  /** One for each side, or none if the record could not be sent. */
  results: SideResult[];
  /** The status that was recorded, if the diff starts from the recording. */
  recorded?: number;
  failed: boolean;
  /** Why it failed, if the results don't show that. */
  reason?: string;
  diff: string[];
}

export interface PlayerOptions extends CompareOptions {
  semantic: boolean;
  /** Whether there is a reference to compare with. */
  compares: boolean;
  /** A second run of each side, on its own copy of the data. What differs between two runs of one script is noise. */
  twins: Side[];
  accepted: Accepted | undefined;
}

const STALE = 'the original no longer answers as it was recorded, so comparing with it would prove nothing';

const FORM_LOG_LIMITS =
  'A form log has no methods, paths, cookies or files, so no session, token, upload or other page was tested. ' +
  'To prove a port, see cgi-simple record.';

const MOST_MENTIONS = 50;

/** A hash with two keys keeps its order in half of all runs, so in this many, once in 65,000 times. */
const MOST_RERUNS = 16;

const withPage = (result: SideResult): Run => ({
  ...result,
  page: result.response && readPage(result.response, result.url),
});

const diffOf = (differences: Difference[]): string[] =>
  differences.flatMap(({ where, diff }) => (where === RESPONSE ? diff : [`@ ${printable(where)}`, ...diff]));

export class Player {
  readonly sides: Side[];
  readonly compares: boolean;
  /** A form log's records stand alone, with no cookies and no recorded responses. */
  readonly isFormLog: boolean;
  readonly #traffic: Traffic;
  readonly #options: PlayerOptions;
  readonly #visitors = new Visitors();
  readonly #mentions = new Set<string>();
  readonly #referee: Referee;
  readonly #counts = { sent: 0, withoutBody: 0, withCookies: 0, broken: 0, files: 0, mail: 0 };

  constructor(traffic: Traffic, sides: Side[], options: PlayerOptions) {
    this.sides = sides;
    this.compares = options.compares;
    this.isFormLog = traffic.kind === 'form log';
    this.#traffic = traffic;
    this.#options = options;
    this.#referee = new Referee(traffic, options, (remark) => this.mention(remark));
  }

  /** Call it in the order of the records. Gives undefined if the run was stopped while the record waited its turn. */
  play(record: ReplayRecord, isStopped: () => boolean): Promise<Verdict | undefined> {
    const turn = (this.isFormLog ? new Visitors() : this.#visitors).turnOf(record);
    const verdict = Promise.resolve(turn.visitor.done).then(() => (isStopped() ? undefined : this.#send(record, turn)));
    // The visitor must not keep the pages in memory. Our caller deals with an error.
    turn.visitor.done = verdict.then(
      () => {},
      () => {},
    );
    return verdict;
  }

  /** Adds a note, once however often it applies. */
  mention(remark: string): void {
    const hasRoom = this.#mentions.size < MOST_MENTIONS || this.#mentions.has(remark);
    this.#mentions.add(hasRoom ? remark : 'Further notes are not shown.');
  }

  excuses(): ExcuseTotal[] {
    return this.#referee.excuses.list();
  }

  /** Notes for the summary on what this run did not test or compare. */
  notes(): string[] {
    const { kind } = this.#traffic;
    const { withoutBody, withCookies, broken } = this.#counts;
    const counts = [
      describePassed(this.#traffic),
      withoutBody > 0 &&
        `The ${kind} has no body for ${plural(withoutBody, 'response')}, so ${withoutBody > 1 ? 'those were' : 'that was'} not compared. Use --compare to run the original too.`,
      withCookies > 0 &&
        `${plural(withCookies, 'request')} had a cookie that no response in the ${kind} sets; it was sent unchanged.`,
      broken > 0 &&
        `The original itself failed on ${plural(broken, 'record')}, with a crash or a status of 500 or more.`,
      kind === 'access log' && 'An access log has no cookies or forms, so no session, POST or upload was tested.',
      this.isFormLog && this.compares && FORM_LOG_LIMITS,
      this.compares && this.#coverage(),
    ];
    return [...this.#mentions, ...counts.filter((note) => typeof note === 'string')];
  }

  #coverage(): string {
    const { data, mail } = (this.sides.length > 1 && this.sides[0]!.sandbox) || {};
    if (!data && !mail) return 'Files and mail were not compared.';
    return [
      data
        ? `Files were compared: the original changed some in ${plural(this.#counts.files, 'record')}.`
        : 'Files were not compared, and the original ran only once. To learn what varies in its mail, add --data, with an empty folder if it stores nothing.',
      mail ? `Mail was compared: the original sent ${plural(this.#counts.mail, 'message')}.` : 'Mail was not compared.',
    ].join(' ');
  }

  async #send(record: ReplayRecord, turn: Turn): Promise<Verdict> {
    if (record.unsendable) return { results: [], failed: true, reason: `not sent: ${record.unsendable}`, diff: [] };
    this.#referee.expect(record);
    if (turn.brought.length > 0) this.#counts.withCookies++;
    for (const name of record.omitted.headers) this.mention(`The ${this.#traffic.kind} lacks the header ${name}.`);

    const { visitor } = turn;
    const isLast = ++this.#counts.sent === this.#traffic.records.length;
    const url = new URL(record.origin + record.target);
    const recorded = record.response && readPage(asReceived(record.response, record.method), url);
    const learn = ({ substitutions }: Side, { page }: Run): void => {
      if (this.isFormLog || !page) return;
      // Most tokens never come back, and would crowd out the ids that do.
      const comingBack = pairIssued(recorded?.issued ?? [], page.issued).filter((pair) => this.#traffic.sent.has(pair));
      substitutions.learn(visitor.id, comingBack);
      if (!recorded || record.headOnly) substitutions.learnTokens(visitor.id, page.issued);
    };
    const runs: Runs<Run>[] = [];
    // One after the other, as they may share files.
    for (const [index, side] of [...this.sides, ...this.#options.twins].entries()) {
      const result = await side.send(record, turn, (visitor.browsers[index] ??= new Browser()), isLast);
      const run = this.compares ? withPage(result) : { ...result, page: undefined };
      if (index < this.sides.length) runs.push({ first: run, reruns: [] });
      else runs[index - this.sides.length]!.reruns.push(run);
      learn(side, run);
    }
    const results = runs.map(({ first }) => first);
    if (!this.compares) return { results, failed: (statusOf(results[0]!) ?? 400) >= 400, diff: [] };
    const session = !this.isFormLog && results.at(-1)!.hasCookies ? `visitor ${visitor.id}` : `record ${record.number}`;
    const verdict = await this.#judge({ record, recorded, runs, session });
    // The last run showed that an order varies. With its files, the twin shows that again when a later page lists them.
    const [twin, { reruns }] = [this.#options.twins[0], runs[0]!];
    if (twin && reruns.length > 1) {
      await reruns[0]!.replaceWith(reruns.at(-1)!);
      learn(twin, reruns.at(-1)!);
    }
    return { results, ...verdict };
  }

  async #judge(trial: Trial): Promise<Omit<Verdict, 'results'>> {
    const { record, recorded, runs } = trial;
    const statuses = runs.map(({ first }) => statusOf(first));
    if (statuses.includes(undefined)) return { failed: true, diff: [] };
    // A request that both refuse is agreement, and so is one that broke the original too.
    const wasBroken = (this.isFormLog ? statuses[0]! : record.status) >= 500;
    const failed = !wasBroken && statuses.some((status) => status! >= 500);
    if (failed && runs.some(({ first }) => !first.page)) return { failed, diff: [] };
    this.#counts.broken += Number(wasBroken);

    const unaccepted = (differences: Difference[]): string[] =>
      diffOf(failed ? differences : (this.#options.accepted?.filter(record.number, differences) ?? differences));
    if (runs.length === 1) {
      const isSeen = record.method !== 'HEAD' && (record.status < 300 || record.status >= 400);
      if ((!recorded || record.headOnly) && isSeen) this.#counts.withoutBody++;
      return { recorded: record.status, failed, diff: unaccepted(this.#referee.againstRecording(trial)) };
    }
    const stale = this.#referee.recheck(trial);
    if (stale.length > 0) {
      const hint = this.sides[0]!.variableHint();
      if (hint) this.mention(hint);
      return { recorded: record.status, failed: true, reason: STALE, diff: stale };
    }
    this.#counts.files += Number(Boolean(runs[0]!.first.files?.changes.length));
    this.#counts.mail += runs[0]!.first.mail?.length ?? 0;
    return { failed, diff: unaccepted(await this.#compareSides(trial)) };
  }

  /** Runs the original again for as long as that may show that an order is noise. */
  async #compareSides(trial: Trial): Promise<Difference[]> {
    const { first, reruns } = trial.runs[0]!;
    // A twin's data can be put back. Without one, only a request that should change nothing is sent again.
    const again = reruns[0]?.again ?? (trial.recorded && trial.record.method === 'GET' ? first.again : undefined);
    for (;;) {
      const differences = await this.#referee.betweenSides(trial, !again);
      if (!again || reruns.length >= MOST_RERUNS || !differences.some(({ isOrderInDoubt }) => isOrderInDoubt))
        return differences;
      reruns.push(withPage(await again()));
    }
  }
}
