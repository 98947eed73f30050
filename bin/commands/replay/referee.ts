// Says how the results of one record differ: in the response, in the files and in the mail.
import { takesBody } from '../../../lib/request/variables';
import type { CompareOptions } from '../../comparison/bytes';
import type { Mention } from '../../comparison/cookies';
import type { Evidence } from '../../comparison/correspondence';
import { diffLines } from '../../comparison/diff';
import { Excuses } from '../../comparison/excuses';
import { fileTexts } from '../../comparison/files';
import { type Context, type Difference, Judge, type Pair, RESPONSE, type Runs } from '../../comparison/judge';
import { mailText } from '../../comparison/mail';
import { type Page, readPage } from '../../comparison/page';
import type { Clock } from '../../comparison/times';
import { type IssuedValue, keyOf } from '../../comparison/values';
import { rewriteText } from './arrival';
import type { ReplayRecord, Traffic } from './read-traffic';
import { SentValues } from './sent-values';
import type { SideResult } from './side';
import { valuesIn } from './substitutions';

/** A result, with its response read. */
export interface Run extends SideResult {
  page: Page | undefined;
}

/** One record, and the results of all its runs. */
export interface Trial {
  record: ReplayRecord;
  recorded: Page | undefined;
  /** One for each side. */
  runs: Runs<Run>[];
  session: string;
}

export const statusOf = ({ response, isCrash }: SideResult): number | undefined =>
  isCrash ? 500 : response?.head.status;

function statusDifference(expected: number | undefined, actual: number | undefined): Difference | undefined {
  const diff = diffLines(`Status: ${expected}\n`, `Status: ${actual}\n`);
  return diff.length > 0 ? { where: RESPONSE, diff, exact: diff, isOrderInDoubt: false } : undefined;
}

const withoutBody = ({ response, url }: Page): Page => readPage({ ...response, body: Buffer.alloc(0) }, url);

const pagesOf = ({ first, reruns }: Runs<Run>): Runs<Page> => ({
  first: first.page!,
  reruns: reruns.flatMap(({ page }) => page ?? []),
});

export class Referee {
  readonly excuses = new Excuses();
  readonly #traffic: Traffic;
  readonly #options: CompareOptions & { semantic: boolean };
  readonly #judge: Judge;
  readonly #alreadySent = new SentValues();
  readonly #start = Date.now();
  #afterWrite = false;

  constructor(traffic: Traffic, options: CompareOptions & { semantic: boolean }, mention: Mention) {
    [this.#traffic, this.#options, this.#judge] = [traffic, options, new Judge(options.semantic, mention)];
  }

  /** Call this before each record is sent. */
  expect(record: ReplayRecord): void {
    if (this.#traffic.kind !== 'form log') this.#alreadySent.addFrom(record);
    this.#afterWrite ||= takesBody(record.method) || record.method === 'DELETE';
  }

  /** The lines of a diff, if the first side does not answer as it was recorded. */
  recheck({ record, recorded, runs }: Trial): string[] {
    if (this.#traffic.kind === 'form log') return [];
    if (!recorded || !runs[0]!.first.page) return statusDifference(record.status, statusOf(runs[0]!.first))?.diff ?? [];
    const pages = pagesOf(runs[0]!);
    return this.#judge.recheck(
      recorded,
      record.headOnly ? { first: withoutBody(pages.first), reruns: [] } : pages,
      this.#optionsFor(record),
    );
  }

  /** Compares the only side with the recording. */
  againstRecording(trial: Trial): Difference[] {
    const { record, recorded } = trial;
    const run = trial.runs[0]!.first;
    if (!recorded || !run.page) return [statusDifference(record.status, statusOf(run)) ?? []].flat();
    const context: Context = {
      ...this.#contextOf(trial, run, run),
      clocks: [{ start: this.#traffic.start, now: record.started }, this.#clockOf(run)],
      values: run.values,
      options: { ...this.#optionsFor(record), masksDates: true },
    };
    const page = record.headOnly ? withoutBody(run.page) : run.page;
    return [
      this.#judge.comparePages(
        [
          { first: recorded, reruns: [] },
          { first: page, reruns: [] },
        ],
        context,
      ) ?? [],
    ].flat();
  }

  /** Compares the two sides. `isFinal` says that the reference can't run this record once more. */
  async betweenSides(trial: Trial, isFinal: boolean): Promise<Difference[]> {
    const [reference, port] = trial.runs as Pair<Runs<Run>>;
    const context = { ...this.#contextOf(trial, reference.first, port.first), isFinal };
    const all = [reference.first, port.first, ...reference.reruns, ...port.reruns];
    const paired = ([first, second, ...others]: string[][]): Pair<Runs<string[]>> => [
      { first: first!, reruns: others.slice(0, reference.reruns.length) },
      { first: second!, reruns: others.slice(reference.reruns.length) },
    ];
    const differences = [this.#compareResponses(trial, context)];
    for (const { paths, texts } of reference.first.files ? fileTexts(all.map(({ files }) => files!)) : []) {
      const ignored = this.#options.ignored.find((pattern) => paths.every((path) => path.match(pattern)?.[0] === path));
      const where = `file ${this.#judge.steadyPath(paths, context)}`;
      if (ignored) context.excused({ what: `The files that match ${ignored.source}`, why: '--ignore names them' });
      else differences.push(this.#judge.compareTexts(where, paired(texts), context));
    }
    if (reference.first.mail?.length || port.first.mail?.length)
      differences.push(
        this.#judge.compareTexts('mail', paired(await Promise.all(all.map(({ mail }) => mailText(mail!)))), context),
      );
    return differences.filter((difference) => difference !== undefined);
  }

  #compareResponses({ record, recorded, runs }: Trial, context: Context): Difference | undefined {
    const [first, second] = runs.map((run) => run.first) as Pair<Run>;
    if (!first.page || !second.page) return statusDifference(statusOf(first), statusOf(second));
    const [reference, port] = runs.map(pagesOf) as Pair<Runs<Page>>;
    // A run on the same data is better evidence than the recording, whose data may have been different.
    if (!first.files && recorded && !record.headOnly) reference.reruns.push(recorded);
    if (this.#traffic.kind === 'form log' && !this.#options.semantic) {
      // Either page may name either address.
      reference.first = readPage(rewriteText(first.page.response, second.inward), first.url);
      if (reference.reruns.length === 0) reference.first.issued = [];
    }
    return this.#judge.comparePages([reference, port], context);
  }

  /** What a recording leaves out can't be compared with it. Two live sides still give that. */
  #optionsFor({ omitted }: ReplayRecord): CompareOptions {
    return { ...this.#options, ignoredHeaders: [...this.#options.ignoredHeaders, ...omitted.headers] };
  }

  #clockOf({ time }: Run): Clock {
    return { start: this.#start, now: time };
  }

  #contextOf({ record, session, runs }: Trial, reference: Run, port: Run): Context {
    return {
      sent: this.#sentBy(record, runs.length > 1),
      afterWrite: this.#afterWrite,
      session,
      request: record.number,
      clocks: [this.#clockOf(reference), this.#clockOf(port)],
      values: [reference.values[1], port.values[1]],
      sentCookies: reference.sentCookies,
      options: this.#options,
      isFinal: true,
      excused: (excuse) => this.excuses.add(record.number, excuse),
    };
  }

  #sentBy(record: ReplayRecord, isLive: boolean): Evidence['sent'] {
    const typed = this.#traffic.kind === 'form log' ? new Set(valuesIn(record).map(keyOf)) : undefined;
    return (item: IssuedValue) => {
      const ever = typed?.has(keyOf(item)) ?? this.#traffic.sent.has(item);
      // A live side's value that the requests send is the recorded one, so it is not new.
      return { ever, already: isLive ? ever : this.#alreadySent.has(item) };
    };
  }
}
