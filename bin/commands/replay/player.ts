// Sends each record to every side, as the visitor who made it, and judges the responses.
import { takesBody } from '../../../lib/request/variables';
import { type CompareOptions, diffBytes } from '../../comparison/bytes';
import type { Evidence } from '../../comparison/correspondence';
import { diffLines } from '../../comparison/diff';
import { Judge } from '../../comparison/judge';
import { type Page, readPage } from '../../comparison/page';
import { type IssuedPair, type IssuedValue, keyOf, pairIssued } from '../../comparison/values';
import { plural } from '../../terminal/output';
import type { HttpResponse } from '../../traffic/request';
import { asReceived, rewriteText } from './arrival';
import { describePassed, type ReplayRecord, type Traffic } from './read-traffic';
import { SentValues } from './sent-values';
import type { Side, SideResult } from './side';
import { valuesIn } from './substitutions';
import { Browser, type Turn, Visitors } from './visitors';

/** What came of one record. */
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
}

const STALE = 'the reference no longer answers as it was recorded, so comparing with it would prove nothing';

const FORM_LOG_LIMITS =
  'A form log has no methods, paths, cookies or files, so no session, token, upload or other page was exercised. ' +
  'To prove a port, see cgi-simple record.';

const MOST_MENTIONS = 50;

const statusDiff = (expected: number, { head }: HttpResponse): string[] =>
  diffLines(`Status: ${expected}\n`, `Status: ${head.status}\n`);

const withoutBody = ({ response, url }: Page): Page => readPage({ ...response, body: Buffer.alloc(0) }, url);

export class Player {
  readonly sides: Side[];
  readonly compares: boolean;
  /** A form log's records stand alone, with no cookies and no recorded responses. */
  readonly isFormLog: boolean;
  readonly #traffic: Traffic;
  readonly #options: PlayerOptions;
  readonly #visitors = new Visitors();
  readonly #mentions = new Set<string>();
  readonly #judge: Judge;
  readonly #alreadySent = new SentValues();
  readonly #start = Date.now();
  #afterWrite = false;
  #withoutBody = 0;
  #withCookies = 0;

  constructor(traffic: Traffic, sides: Side[], options: PlayerOptions) {
    this.sides = sides;
    this.compares = options.compares;
    this.isFormLog = traffic.kind === 'form log';
    this.#traffic = traffic;
    this.#options = options;
    this.#judge = new Judge(options.semantic, (remark) => this.mention(remark));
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
    this.#mentions.add(hasRoom ? remark : 'There is more of the same.');
  }

  /** What a reader of the totals should know about their worth. */
  notes(): string[] {
    const { kind } = this.#traffic;
    const counts = [
      describePassed(this.#traffic),
      this.#withoutBody > 0 &&
        `The ${kind} has no body for ${plural(this.#withoutBody, 'response')}, so ${this.#withoutBody > 1 ? 'those were' : 'that was'} not compared; --compare would.`,
      this.#withCookies > 0 &&
        `${plural(this.#withCookies, 'request')} brought a cookie that the ${kind} does not hand out; it was sent as it is.`,
      kind === 'access log' && 'An access log has no cookies or forms, so no session, POST or upload was exercised.',
      this.isFormLog && this.compares && FORM_LOG_LIMITS,
    ];
    return [...this.#mentions, ...counts.filter((note) => typeof note === 'string')];
  }

  async #send(record: ReplayRecord, turn: Turn): Promise<Verdict> {
    if (record.unsendable) return { results: [], failed: true, reason: `not sent: ${record.unsendable}`, diff: [] };
    if (!this.isFormLog) this.#alreadySent.addFrom(record);
    this.#afterWrite ||= record.method !== 'GET' && record.method !== 'HEAD';
    if (turn.brought.length > 0) this.#withCookies++;
    for (const name of record.omitted.headers) this.mention(`The ${this.#traffic.kind} lacks the header ${name}.`);

    const results: SideResult[] = [];
    // One after the other, as the two may share files.
    for (const [index, side] of this.sides.entries()) {
      results.push(await side.send(record, turn, (turn.visitor.browsers[index] ??= new Browser())));
    }
    // When comparing, a request that both refuse is agreement.
    const failed = results.some(({ response }) => !response || response.head.status >= (this.compares ? 500 : 400));
    if (this.isFormLog) return { results, failed, diff: this.#judgeForm(record, results) };
    return { results, failed, diff: [], ...this.#judgeRecorded(record, turn, results) };
  }

  #judgeForm(record: ReplayRecord, [first, second]: SideResult[]): string[] {
    if (!first?.response || !second?.response) return [];
    // Either page may name either address.
    if (!this.#options.semantic)
      return diffBytes(rewriteText(first.response, second.inward), second.response, this.#options);
    const [reference, port] = [first.response, second.response].map((response) => {
      return { page: readPage(response, first.url), sent: [], start: this.#start };
    });
    const typed = new Set(valuesIn(record).map(keyOf));
    const sent = (item: IssuedValue) => ({ ever: typed.has(keyOf(item)), already: typed.has(keyOf(item)) });
    const evidence = { sent, varies: () => undefined, afterWrite: takesBody(record.method) };
    return this.#judge.compare(reference!, port!, evidence, this.#options);
  }

  #judgeRecorded(record: ReplayRecord, { visitor }: Turn, results: SideResult[]): Partial<Verdict> {
    const url = new URL(record.origin + record.target);
    const recorded = record.response && readPage(asReceived(record.response, record.method), url);
    const pages = results.map((result) => result.response && readPage(result.response, result.url));
    const pairs = pages.map((page) => (page && recorded ? pairIssued(recorded.issued, page.issued) : []));
    for (const [side, { substitutions }] of this.sides.entries()) {
      // Most tokens never come back, and would crowd out the ids that do.
      const comingBack = pairs[side]!.filter((pair) => this.#traffic.sent.has(pair));
      substitutions.learn(visitor.id, comingBack);
      if (!recorded || record.headOnly) substitutions.learnTokens(visitor.id, pages[side]?.issued ?? []);
    }
    if (!pages.every((page) => page !== undefined)) return {};

    const [first, second] = pages.map((page, side) => ({ page, sent: results[side]!.values[1], start: this.#start }));
    // What a recording leaves out can't be compared with it. Two live sides still give that.
    const page = record.headOnly ? withoutBody(first!.page) : first!.page;
    const options = { ...this.#options, ignoredHeaders: [...this.#options.ignoredHeaders, ...record.omitted.headers] };
    if (!second) {
      const isSeen = record.method !== 'HEAD' && (record.status < 300 || record.status >= 400);
      if ((!recorded || record.headOnly) && isSeen) this.#withoutBody++;
      const reference = recorded && { page: recorded, sent: results[0]!.values[0], start: this.#traffic.start };
      const diff = reference && this.#judge.compare(reference, { ...first!, page }, this.#evidence(), options);
      return { recorded: record.status, diff: diff ?? statusDiff(record.status, page.response) };
    }
    const recheck = recorded && this.#judge.recheck(recorded, page, options);
    const diff = recheck?.diff ?? statusDiff(record.status, page.response);
    if (diff.length > 0) return { recorded: record.status, failed: true, reason: STALE, diff };
    return { diff: this.#judge.compare(first!, second, this.#evidence(pairs[0]), this.#options, recheck?.noise) };
  }

  /** `rerun` pairs what the recording issues with what a live reference does. */
  #evidence(rerun?: IssuedPair[]): Evidence {
    const recordedAs = new Map(
      rerun?.map(({ name, value, counterpart }) => [keyOf({ name, value: counterpart }), value]),
    );
    return {
      afterWrite: this.#afterWrite,
      varies: (item) => (recordedAs.has(keyOf(item)) ? recordedAs.get(keyOf(item)) !== item.value : undefined),
      sent: (item) => {
        const value = recordedAs.get(keyOf(item));
        const recorded = { name: item.name, value: value ?? item.value };
        const ever = this.#traffic.sent.has(recorded);
        // With no recorded page to match it with, the port's value can't take its place in a later request.
        return { ever, already: rerun && value === undefined ? ever : this.#alreadySent.has(recorded) };
      },
    };
  }
}
