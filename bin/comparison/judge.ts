// Compares what two sides answer, store and mail, through a whole run.
import { encode } from '../traffic/fields';
import { byteText, type CompareOptions, maskIgnored } from './bytes';
import type { Mention } from './cookies';
import { type Candidate, Correspondence, type Evidence, GUESSED, VARIES } from './correspondence';
import { diffLines } from './diff';
import type { Excuse } from './excuses';
import type { Line } from './outline';
import { type Page, textOf } from './page';
import { type Mismatch, movesAcrossLines, reconcile, type Reconciled, type Rules } from './reconcile';
import { OTHER_HEADERS, SemanticViews } from './semantic';
import { areTimesOfRun, type Clock, formatOf, isTime, isTimeOfRun } from './times';
import { type IssuedValue, isValue, keyOf, pairIssued } from './values';
import { lineUp, skeletonOf, splitter } from './words';

/** What one side gave for a request, and what it gave in its other runs. */
export interface Runs<T> {
  first: T;
  reruns: T[];
}

export type Pair<T> = [reference: T, port: T];

/** All that is known about one request. */
export interface Context extends Evidence {
  clocks: Pair<Clock>;
  /** The values in the two requests, in the same order. */
  values: Pair<string[]>;
  /** The Cookie header of the reference's request. */
  sentCookies: string;
  options: CompareOptions;
  /** True if no further run of the original can be had. */
  isFinal: boolean;
  excused(excuse: Excuse): void;
}

export interface Difference {
  /** `response`, `mail`, or `file` and a path. */
  where: string;
  /** To be shown, so it may be cut short. */
  diff: string[];
  /** Every line that differs, with a mark in place of what changes from run to run. */
  exact: string[];
  /** Whether another run of the original might excuse it. */
  isOrderInDoubt: boolean;
}

export const RESPONSE = 'response';

const TIME_OF_RUN = 'it is the time of the run';

const textsOf = (lines: Line[]): string[] => lines.map(({ text }) => text);

function diffViews(expected: Line[], actual: Line[], end = '\n'): string[] {
  const [before, after] = [expected, actual].map((lines) => textsOf(lines).join('\n') + (lines.length > 0 ? end : ''));
  return diffLines(before!, after!, (sign, index) => (sign === '-' ? expected : actual)[index]?.place);
}

const marked = (words: (string | undefined)[]): string =>
  words
    .map((word) => word ?? '<varies>')
    .join('')
    .replace(/<varies>(?:[^\w\s<]?<varies>){1,200}/g, '<varies>');

function exactLines(expected: Line[], { lines, steadyWords }: Reconciled, clocks: Pair<Clock>): string[] {
  const steady = (side: 0 | 1, index: number): string => {
    const words = steadyWords(side, index);
    return '-+'[side]! + marked(words.map((word) => (word && isTimeOfRun(word, clocks[side]) ? undefined : word)));
  };
  return lineUp(textsOf(expected), textsOf(lines)).flatMap((stretches) => {
    const [[a, aEnd], [b, bEnd]] = stretches;
    if (aEnd > a && bEnd > b && expected[a]!.text === lines[b]!.text) return [];
    return stretches.flatMap(([from, to], side) =>
      Array.from({ length: to - from }, (_, i) => steady(side as 0 | 1, from + i)),
    );
  });
}

/** Where a browser has decoded one body, only the text of the two can be compared. */
function byteViews(pages: Page[], options: CompareOptions): Line[][] {
  const asText = pages.some(({ response }) => response.decoded);
  return pages.map(({ response }) => {
    const text = asText ? textOf(response) : undefined;
    const body = text === undefined ? response.body : Buffer.from(text);
    return byteText({ head: response.head, body }, options)
      .split('\n')
      .map((line) => ({ text: line, place: '' }));
  });
}

/** The values that a page hands out and that its other runs don't. */
function changingValues({ first, reruns }: Runs<Page>): string[] {
  const pairs = reruns.flatMap((rerun) => pairIssued(first.issued, rerun.issued));
  const kept = new Set(reruns.flatMap(({ issued }) => issued.map(keyOf)));
  // A value that has only moved is no new one.
  return pairs.filter((pair) => pair.value !== pair.counterpart && !kept.has(keyOf(pair))).map(keyOf);
}

function nameOf({ kind, name }: IssuedValue): string {
  if (kind === 'cookie') return `The cookie ${name}`;
  return name.startsWith('/') ? `An id after ${name}` : name ? `The value of ${name}` : 'A value in the text';
}

export class Judge {
  readonly #correspondence = new Correspondence();
  readonly #views: SemanticViews;
  readonly #ownViews = new SemanticViews(() => {});
  readonly #semantic: boolean;

  constructor(semantic: boolean, mention: Mention) {
    this.#views = new SemanticViews(mention);
    this.#semantic = semantic;
  }

  /** Compares the reference with its own recording. They may differ in any value or order, and in no other word. */
  recheck(recorded: Page, { first, reruns }: Runs<Page>, options: CompareOptions): string[] {
    // A web server adds headers of its own, and a browser's file may lack some.
    const essential = (lines: Line[]): Line[] => lines.filter(({ place }) => place !== OTHER_HEADERS);
    const [expected, actual] = this.#ownViews.of(recorded, first, options).map(essential) as Pair<Line[]>;
    const changed = pairIssued(recorded.issued, first.issued).filter((pair) => pair.value !== pair.counterpart);
    const { lines } = reconcile(expected, actual, {
      split: splitter(changed.flatMap(({ value, counterpart }) => [value, counterpart])),
      reruns: [[actual], reruns.map((rerun) => essential(this.#ownViews.of(first, rerun, options)[1]))],
      isFinal: true,
      excuse: (it) =>
        it.varies[1] || [it.expected, it.actual].every((text) => isTime(text) || (isValue(text) && !/\s/.test(text))),
      excuseOrder() {},
    });
    return diffViews(expected, lines);
  }

  /** Undefined if the port's response is as good as the reference's. */
  comparePages(pages: Pair<Runs<Page>>, context: Context): Difference | undefined {
    const { options } = context;
    const [reference, port] = [pages[0].first, pages[1].first];
    const { verdicts, sessions } = this.#matchIssued(pages, context);
    const viewOf = (page: Page, rerun: Page): Line[] =>
      (this.#semantic ? this.#ownViews.of(page, rerun, options) : byteViews([page, rerun], options))[1]!;
    const views = this.#semantic
      ? this.#views.of(reference, port, options, sessions)
      : byteViews([reference, port], options);
    const runs = pages.map(({ first, reruns }, side) => ({
      first: views[side]!,
      reruns: reruns.map((rerun) => viewOf(first, rerun)),
    }));
    const ownValues = pages.flatMap(({ first, reruns }) =>
      reruns.flatMap((rerun) => pairIssued(first.issued, rerun.issued)),
    );
    const whole = ownValues.flatMap(({ kind, value, counterpart }) =>
      value === counterpart || kind === 'text' ? [] : [value, counterpart],
    );
    return this.#compare(RESPONSE, runs as Pair<Runs<Line[]>>, context, verdicts, whole);
  }

  /** A file's path with a mark in place of what is made up, from its paths in all the runs. */
  steadyPath(paths: string[], { clocks }: Context): string {
    const [words, ...others] = paths.map(splitter([], clocks));
    const isSteady = (word: string) => others.every((other) => other.includes(word)) && !isTimeOfRun(word, clocks[0]);
    return marked(words!.map((word) => (isSteady(word) ? word : undefined)));
  }

  /** Compares a file, or mail. Call it after `comparePages`, which learns the request's ids. */
  compareTexts(where: string, texts: Pair<Runs<string[]>>, context: Context): Difference | undefined {
    const view = (lines: string[]): Line[] =>
      lines.map((text) => ({ text: maskIgnored(text, context.options.ignored), place: '' }));
    const runs = texts.map(({ first, reruns }) => ({ first: view(first), reruns: reruns.map(view) }));
    return this.#compare(where, runs as Pair<Runs<Line[]>>, context, new Map(), []);
  }

  /** Decides on the ids and tokens of two pages. Each verdict is under the two values, with a NUL between them. */
  #matchIssued(pages: Pair<Runs<Page>>, context: Context) {
    const issued = pages.map(({ first }) => first.issued);
    const changing = pages.map((runs) => (runs.reruns.length > 0 ? new Set(changingValues(runs)) : undefined));
    const [old, current] = issued.map((items) => new Set(items.map(({ value }) => value)));
    const [verdicts, refused] = [new Map<string, boolean>(), new Set<string>()];
    for (const pair of pairIssued(issued[0]!, issued[1]!)) {
      const { name, value, counterpart } = pair;
      if (value === counterpart || isTimeOfRun(value, context.clocks[0])) continue;
      // Other runs show more exactly which part of a text varies.
      if (pair.kind === 'text' && changing[0] && name === '') continue;
      const varies: Candidate['varies'] = [
        changing[0]?.has(keyOf(pair)),
        changing[1]?.has(keyOf({ name, value: counterpart })),
      ];
      const isMoved = old!.has(counterpart) || current!.has(value);
      const why = this.#correspondence.match({ ...pair, varies, isMoved }, context);
      if (why) context.excused({ what: nameOf(pair), why, example: [value, counterpart] });
      else if (pair.kind === 'cookie') refused.add(value).add(counterpart);
      // A raw page has the values of its links escaped.
      for (const spell of why || varies[0] ? [String, encode] : [])
        verdicts.set(`${spell(value)}\0${spell(counterpart)}`, why !== undefined);
    }
    const brought = new Set<string>();
    const isId = (side: 0 | 1, name: string, value: string): boolean | undefined => {
      if (refused.has(value) || isTimeOfRun(value, context.clocks[side])) return false;
      if (!changing[side]) return undefined;
      if (value.length >= 5 && changing[side].has(keyOf({ name, value }))) return true;
      // A session that began before the run has the same id in every run.
      if (!context.sentCookies.split(/; */).includes(`${name}=${value}`)) return false;
      brought.add(name);
      return undefined;
    };
    const excuseCookie = (side: 0 | 1, name: string): void =>
      context.excused({
        what: `The cookie ${name}`,
        why: brought.has(name)
          ? 'it only repeats the id that the request sent'
          : !changing[side]
            ? GUESSED
            : side === 0
              ? VARIES
              : "it is the new script's session cookie",
      });
    return { verdicts, sessions: { isId, excuse: excuseCookie } };
  }

  #compare(
    where: string,
    runs: Pair<Runs<Line[]>>,
    context: Context,
    verdicts: Map<string, boolean>,
    whole: string[],
  ): Difference | undefined {
    const [expected, actual] = [runs[0].first, runs[1].first];
    if (expected.length === actual.length && expected.every(({ text }, index) => text === actual[index]!.text))
      return undefined;
    const { clocks, values, isFinal } = context;
    // Each side was sent the ids that it handed out, and may show them again.
    values[0].forEach((value, index) => {
      const sent = values[1][index] ?? value;
      if (sent !== value) for (const spell of [String, encode]) verdicts.set(`${spell(value)}\0${spell(sent)}`, true);
    });
    const inPlace = where === RESPONSE ? '' : ` in ${where}`;
    const excuse = (mismatch: Mismatch): boolean => {
      const example: Pair<string> = [mismatch.expected, mismatch.actual];
      const verdict = verdicts.get(example.join('\0'));
      if (verdict !== undefined) return verdict;
      const why = this.#whyExcused(mismatch, where, context);
      const lead = skeletonOf(mismatch.lead).replaceAll('0', '…').slice(-30).trim();
      const place = lead ? `after "${lead}"` : 'at the start of a line';
      // In a file, each record's time follows other words.
      const what = why === TIME_OF_RUN && inPlace ? 'A time' : `The value ${place}`;
      if (why) context.excused({ what: what + inPlace, why, example });
      return why !== undefined;
    };
    const rules: Omit<Rules, 'reruns'> = {
      split: splitter(
        [...whole, ...[...verdicts.keys()].flatMap((pair) => pair.split('\0'))].filter((value) => !isTime(value)),
        clocks,
      ),
      isFinal,
      excuse,
      excuseOrder: (line) =>
        context.excused({ what: `The order of lines or words${inPlace}`, why: VARIES, example: [line, ''] }),
    };
    // A stored hash may have line breaks in its values, so its order shows only in the text as a whole.
    const isOne =
      where !== RESPONSE &&
      runs[0].reruns.length > 0 &&
      [actual, ...runs[0].reruns].some((other) => movesAcrossLines([expected, other], rules.split));
    const view = (lines: Line[]): Line[] => (isOne ? [{ text: textsOf(lines).join('\n'), place: '' }] : lines);
    const reruns = runs.map((side) => side.reruns.map(view)) as Pair<Line[][]>;
    const reconciled = reconcile(view(expected), view(actual), { ...rules, reruns });
    const diff = diffViews(expected, reconciled.lines, where === RESPONSE && !this.#semantic ? '' : '\n');
    if (diff.length === 0) return undefined;
    return {
      where,
      diff,
      exact: exactLines(view(expected), reconciled, clocks),
      isOrderInDoubt: reconciled.isOrderInDoubt,
    };
  }

  #whyExcused({ expected, actual, varies }: Mismatch, where: string, context: Context): string | undefined {
    const { clocks } = context;
    // Other programs read a file, so there the format of a time counts.
    const isReadable = !where.startsWith('file ') || formatOf(expected) === formatOf(actual);
    if (isReadable && areTimesOfRun([expected, actual], clocks)) return TIME_OF_RUN;
    if (isTimeOfRun(expected, clocks[0]) || (isTime(expected) && /\d\D+\d+\D+\d/.test(expected))) return undefined;
    if (!varies[0]) return this.#correspondence.recall(expected, actual);
    return this.#correspondence.match(
      { kind: 'text', name: '', value: expected, counterpart: actual, varies },
      context,
    );
  }
}
