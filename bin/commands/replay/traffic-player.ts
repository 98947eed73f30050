// Sends the requests of a recording, a HAR file or an access log, each as the visitor who made it.
import type { CompareOptions } from '../../comparison/bytes';
import type { Evidence } from '../../comparison/correspondence';
import { diffLines } from '../../comparison/diff';
import { Judge } from '../../comparison/judge';
import { type Page, readPage } from '../../comparison/page';
import { type HandoutPair, isValue, keyOf, pairHandouts } from '../../comparison/values';
import { plural } from '../../terminal/output';
import type { Answer } from '../../traffic/request';
import { asReceived } from './arrival';
import type { Comparing } from './form-player';
import { answerOf, failsAbove, Mentions, type Outcome, type Player } from './player';
import { describePassed, type Traffic, type TrafficRecord } from './read-traffic';
import type { Destination } from './route';
import { SentValues } from './sent-values';
import { type Additions, type Sent, Side } from './side';
import { changeValues } from './substitutions';
import type { Target } from './target';
import { type Turn, Visitors } from './visitors';

const STALE = 'the reference no longer answers as it was recorded, so comparing with it would prove nothing';

const statusDiff = (expected: number, { head }: Answer): string[] =>
  diffLines(`Status: ${expected}\n`, `Status: ${head.status}\n`);

const withoutBody = ({ answer, url }: Page): Page => readPage({ ...answer, body: Buffer.alloc(0) }, url);

export class TrafficPlayer implements Player<TrafficRecord> {
  readonly targets: Target[];
  readonly compares = true;
  readonly isFormLog = false;
  readonly #traffic: Traffic;
  readonly #sides: Side[];
  readonly #comparing: Comparing;
  readonly #visitors = new Visitors();
  readonly #mentions = new Mentions();
  readonly #judge: Judge;
  readonly #alreadySent = new SentValues();
  readonly #start = Date.now();
  #afterWrite = false;
  #withoutBody = 0;
  #withCookies = 0;

  constructor(traffic: Traffic, destinations: Destination[], additions: Additions, comparing: Comparing) {
    this.#traffic = traffic;
    this.#sides = destinations.map((destination, index) => new Side(destination, index, additions));
    this.targets = this.#sides.map(({ target }) => target);
    this.#comparing = comparing;
    this.#judge = new Judge(comparing.semantic, this.#mentions.add);
    for (const field of traffic.omittedFields) {
      if (Object.hasOwn(additions.fill, field)) continue;
      this.#mentions.add(`The recording leaves out the field ${field}; give its value with --fill.`);
    }
  }

  play(record: TrafficRecord, isStopped: () => boolean): Promise<Outcome | undefined> {
    const turn = this.#visitors.turnOf(record);
    const outcome = Promise.resolve(turn.visitor.done).then(() => (isStopped() ? undefined : this.#send(record, turn)));
    // The visitor must not keep the pages in memory. Our caller deals with an error.
    turn.visitor.done = outcome.then(
      () => {},
      () => {},
    );
    return outcome;
  }

  notes(): string[] {
    const { kind } = this.#traffic;
    const counts = [
      describePassed(this.#traffic),
      this.#withoutBody > 0 &&
        `The ${kind} has no body for ${plural(this.#withoutBody, 'response')}, so ${this.#withoutBody > 1 ? 'those were' : 'that was'} not compared; --compare would.`,
      this.#withCookies > 0 &&
        `${plural(this.#withCookies, 'request')} brought a cookie that the ${kind} does not hand out; it was sent as it is.`,
      kind === 'access log' && 'An access log has no cookies or forms, so no session, POST or upload was exercised.',
    ];
    return [...this.#mentions.list(), ...counts.filter((note) => typeof note === 'string')];
  }

  async #send(record: TrafficRecord, turn: Turn): Promise<Outcome> {
    const request = `${record.method} ${record.target}`;
    if (record.lack) return { request, results: [], failed: true, reason: `not sent: ${record.lack}`, diff: [] };
    changeValues(record, (name, value) => void (isValue(value) && this.#alreadySent.add({ name, value })));
    this.#afterWrite ||= record.method !== 'GET' && record.method !== 'HEAD';
    if (turn.brought.length > 0) this.#withCookies++;
    for (const name of record.omitted.headers)
      this.#mentions.add(`The ${this.#traffic.kind} lacks the header ${name}.`);

    const results: Sent[] = [];
    // One after the other, as the two may share files.
    for (const side of this.#sides) results.push(await side.send(record, turn));
    const url = new URL(record.origin + record.target);
    const recorded = record.answer && readPage(asReceived(record.answer, record.method), url);
    const pages = results.map((result) => answerOf(result) && readPage(result.answer!, result.url));
    const pairs = pages.map((page) => (page && recorded ? pairHandouts(recorded.handouts, page.handouts) : []));
    for (const [side, { substitutions }] of this.#sides.entries()) {
      // Most tokens never come back, and would crowd out the ids that do.
      substitutions.learn(
        turn.visitor.id,
        pairs[side]!.filter((pair) => this.#traffic.sent.has(pair)),
      );
      if (!recorded || record.headOnly) substitutions.learnTokens(turn.visitor.id, pages[side]?.handouts ?? []);
    }

    const outcome = { request, results, failed: failsAbove(499, results), diff: [] };
    if (!pages.every((page) => page !== undefined)) return outcome;
    if (pages.length === 1) {
      return {
        ...outcome,
        recorded: record.status,
        diff: this.#againstRecording(record, recorded, pages[0]!, results[0]!),
      };
    }

    // What a recording leaves out, both sides still give.
    const [reference, port] = pages.map((page, side) => ({ page, sent: results[side]!.values[1], start: this.#start }));
    const { diff, noise } = recorded
      ? this.#judge.recheck(recorded, record.headOnly ? withoutBody(pages[0]!) : pages[0]!, this.#options(record))
      : { diff: statusDiff(record.status, pages[0]!.answer), noise: undefined };
    if (diff.length > 0) return { ...outcome, recorded: record.status, failed: true, reason: STALE, diff };
    const evidence = this.#evidence(pairs[0]);
    return { ...outcome, diff: this.#judge.compare(reference!, port!, evidence, this.#options(), noise) };
  }

  #againstRecording(record: TrafficRecord, recorded: Page | undefined, page: Page, { values }: Sent): string[] {
    const isSeen = record.method !== 'HEAD' && (record.status < 300 || record.status >= 400);
    if ((!recorded || record.headOnly) && isSeen) this.#withoutBody++;
    if (!recorded) return statusDiff(record.status, page.answer);
    return this.#judge.compare(
      { page: recorded, sent: values[0], start: this.#traffic.start },
      { page: record.headOnly ? withoutBody(page) : page, sent: values[1], start: this.#start },
      this.#evidence(),
      this.#options(record),
    );
  }

  /** With a record, for comparing with its response. */
  #options(record?: TrafficRecord): CompareOptions {
    const { ignored, ignoredHeaders } = this.#comparing;
    return { ignored, ignoredHeaders: [...ignoredHeaders, ...(record?.omitted.headers ?? [])], urls: [] };
  }

  /** `rerun` pairs what the recording hands out with what a live reference does. */
  #evidence(rerun?: HandoutPair[]): Evidence {
    const recordedAs = new Map(
      rerun?.map(({ name, value, counterpart }) => [keyOf({ name, value: counterpart }), value]),
    );
    return {
      afterWrite: this.#afterWrite,
      varies: (handout) =>
        recordedAs.has(keyOf(handout)) ? recordedAs.get(keyOf(handout)) !== handout.value : undefined,
      sent: (handout) => {
        const value = recordedAs.get(keyOf(handout));
        const recorded = { name: handout.name, value: value ?? handout.value };
        const ever = this.#traffic.sent.has(recorded);
        // With no recorded page to match it with, the port's value can't take its place in a later request.
        return { ever, already: rerun && value === undefined ? ever : this.#alreadySent.has(recorded) };
      },
    };
  }
}
