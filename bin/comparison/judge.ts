// Compares two sides' responses through a whole run.
import { encode } from '../traffic/fields';
import { byteText, type CompareOptions } from './bytes';
import type { Mention } from './cookies';
import { Correspondence, type Evidence } from './correspondence';
import { areClockReadings, type Clock } from './dates';
import { diffLines } from './diff';
import type { Line } from './outline';
import { type Page, textOf } from './page';
import { type Mismatch, reconcile } from './reconcile';
import { OTHER_HEADERS, SemanticViews } from './semantic';
import { pairIssued } from './values';

/** A response, with what it takes to judge it. */
export interface JudgedPage {
  page: Page;
  /** The values in its request. Both sides have the same number, in the same order. */
  sent: string[];
  /** When its side's run began. */
  start: number;
}

/** The places in a page whose values the reference gives differently from run to run. */
export type Noise = Set<string>;

const clockOf = ({ page, start }: JudgedPage): Clock => ({ start, now: page.response.time ?? Date.now() });

const joined = (lines: Line[]): string => lines.map(({ text }) => text).join('\n');

function diffViews(expected: Line[], actual: Line[]): string[] {
  return diffLines(
    `${joined(expected)}\n`,
    `${joined(actual)}\n`,
    (sign, index) => (sign === '-' ? expected : actual)[index]?.place,
  );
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

/** A raw page has the values of its links escaped. */
const bothSpellings = ([value, counterpart]: string[]): string[][] => [
  [value!, counterpart!],
  [value!, counterpart!].map(encode),
];

export class Judge {
  readonly #correspondence = new Correspondence();
  readonly #views: SemanticViews;
  readonly #ownViews = new SemanticViews(() => {});
  readonly #semantic: boolean;
  readonly #mention: Mention;

  constructor(semantic: boolean, mention: Mention) {
    this.#views = new SemanticViews(mention);
    this.#semantic = semantic;
    this.#mention = mention;
  }

  /** Compares the reference with its own recording. They may differ in any value, and in no word. */
  recheck(recorded: Page, reference: Page, options: CompareOptions): { diff: string[]; noise: Noise } {
    const noise: Noise = new Set();
    const [expected, actual] = this.#ownViews.of(recorded, reference, options);
    const changed = pairIssued(recorded.issued, reference.issued).filter((pair) => pair.value !== pair.counterpart);
    const values = changed.flatMap(({ value, counterpart }) => [value, counterpart]);
    const steady = reconcile(expected, actual, values, ({ spots }) => Boolean(noise.add(spots[1])));
    // A web server adds headers of its own, and a browser's file may lack some.
    const essential = (lines: Line[]): Line[] => lines.filter(({ place }) => place !== OTHER_HEADERS);
    return { diff: diffViews(essential(expected), essential(steady)), noise };
  }

  /** The lines of a diff, or none if the port's response is as good as the reference's. */
  compare(
    reference: JudgedPage,
    port: JudgedPage,
    evidence: Evidence,
    options: CompareOptions,
    noise?: Noise,
  ): string[] {
    const paired = this.#correspondence.match(reference.page.issued, port.page.issued, evidence);
    for (const { kind, name } of paired) {
      const what = name.startsWith('/') ? `An id after ${name}` : name ? `The value of ${name}` : 'A value';
      if (kind !== 'cookie') this.#mention(`${what} is made up anew by each side, and was not compared.`);
    }
    const pairs = [
      ...paired.map(({ value, counterpart }) => [value, counterpart]),
      ...reference.sent.map((value, index) => [value, port.sent[index] ?? value]).filter(([a, b]) => a !== b),
    ].flatMap(bothSpellings);
    const allowed = new Set(pairs.map((pair) => pair.join('\0')));

    const excuse = ({ expected, actual, spots, lead }: Mismatch): boolean => {
      if (allowed.has(`${expected}\0${actual}`)) return true;
      const counterpart = this.#correspondence.counterpartOf(expected);
      if (counterpart !== undefined) return counterpart === actual;
      if (!this.#semantic) return false;
      if (areClockReadings([expected, actual], [clockOf(reference), clockOf(port)])) return true;
      if (!noise?.has(spots[0])) return false;
      this.#mention(
        `The reference itself varies in the value after "${lead.replace(/\w*\d\w*/g, '…').trim()}", so that was not compared.`,
      );
      return true;
    };
    const [expected, actual] = this.#semantic
      ? this.#views.of(reference.page, port.page, options)
      : byteViews([reference.page, port.page], options);
    const steady = reconcile(expected!, actual!, pairs.flat(), excuse);
    return this.#semantic ? diffViews(expected!, steady) : diffLines(joined(expected!), joined(steady));
  }
}
