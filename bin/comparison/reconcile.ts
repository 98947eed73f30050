// Takes out of a comparison what is allowed to differ: values, and the order of what has none.
import { inOrder, type Item, placesIn, shufflesOf } from './order';
import type { Line } from './outline';
import { changedWords, FIXED, isWord, kindOf, pairLines, skeleton, type Split } from './words';

/** Two different values in the same place. */
export interface Mismatch {
  expected: string;
  actual: string;
  /** Whether each side has another value there when it runs again. Undefined if it ran only once. */
  varies: [reference: boolean | undefined, port: boolean | undefined];
  /** The text before the value. */
  lead: string;
}

export interface Rules {
  split: Split;
  /** What the reference and the port gave in their other runs. */
  reruns: [reference: Line[][], port: Line[][]];
  /** True if no further run can be had. */
  isFinal: boolean;
  excuse(mismatch: Mismatch): boolean;
  /** Is told the first of some lines or words whose order is noise. */
  excuseOrder(first: string): void;
}

export interface Reconciled {
  /** The port's lines, with the reference's values and order wherever the two may differ. */
  lines: Line[];
  /** Whether another run of the original might excuse the order of something. */
  isOrderInDoubt: boolean;
  /** The words of a line of the reference (0) or the port (1), with undefined for those that vary. */
  steadyWords: (side: 0 | 1, index: number) => (string | undefined)[];
}

const textsOf = (lines: Line[]): string[] => lines.map(({ text }) => text);
const wordItems = (words: string[]): Item[] => words.filter(isWord).map((text) => ({ text, kind: kindOf(text) }));
const marksOf = (words: string[]): string => [...words.filter((word) => !isWord(word)).join('')].sort().join('');

/** A line is known by its words, in whatever order. */
const lineItems = (lines: Line[], split: Split): Item[] =>
  lines.map(({ text }) => {
    const words = split(text).filter(isWord).sort();
    return { text: words.join(' '), kind: skeleton(words.map(kindOf).sort()) };
  });

/** Whether two texts have the same words, apart from values, and share them out differently among their lines. */
export function movesAcrossLines(texts: Line[][], split: Split): boolean {
  const sorted = (items: Item[]): string => String(items.map(({ kind }) => kind).sort());
  const [ours, theirs] = texts.map((lines) => sorted(lineItems(lines, split)));
  const words = (lines: Line[]): string => sorted(wordItems(textsOf(lines).flatMap(split)));
  return ours !== theirs && words(texts[0]!) === words(texts[1]!);
}

/** `other` in the order of `words`. Undefined unless it has the same words and marks, apart from values. */
function reworded(other: string[], words: string[]): string[] | undefined {
  const items = wordItems(other);
  const places = placesIn(items, wordItems(words));
  if (places.length !== items.length || places.includes(-1) || marksOf(other) !== marksOf(words)) return undefined;
  let next = 0;
  return words.map((word) => (isWord(word) ? items[places[next++]!]!.text : word));
}

/** For each line, the words that the other runs have in its place. */
function versionsOf(lines: Line[], reruns: Line[][], split: Split): string[][][] {
  const versions = lines.map((): string[][] => []);
  for (const rerun of reruns) {
    const others = textsOf(inOrder(rerun, placesIn(lineItems(rerun, split), lineItems(lines, split))));
    for (const [own, other] of pairLines(textsOf(lines), others, split)) versions[own]!.push(split(others[other]!));
  }
  return versions;
}

/** The numbers of the words that another version of the line has otherwise. */
function varyingWords(words: string[], versions: string[][]): Set<number> {
  const stretches = versions.flatMap((other) => changedWords(words, reworded(other, words) ?? other));
  return new Set(stretches.flatMap(([[from, to]]) => Array.from({ length: to - from }, (_, i) => from + i)));
}

export function reconcile(expected: Line[], given: Line[], rules: Rules): Reconciled {
  const { split, reruns, isFinal } = rules;
  let isOrderInDoubt = false;
  /** Gives the reference's items whose order is noise, and whether there are no others out of order. */
  const unordered = (items: Item[], port: Item[], others: Item[][], nameOf: (index: number) => string) => {
    const places = placesIn(port, items);
    const shuffles = shufflesOf(
      items,
      places,
      others.map((other) => placesIn(other, items)),
      isFinal,
    );
    const noise = shuffles.filter(({ isNoise }) => isNoise);
    for (const { indexes } of noise) rules.excuseOrder(nameOf(indexes[0]!));
    isOrderInDoubt ||= noise.length < shuffles.length;
    return { places, noise, isAll: noise.length > 0 && noise.length === shuffles.length };
  };

  let actual = given;
  if (reruns[0].length > 0) {
    const [items, port, ...others] = [expected, given, ...reruns[0]].map((lines) => lineItems(lines, split));
    const { places, noise } = unordered(items!, port!, others, (index) => expected[index]!.text);
    for (const { indexes } of noise) actual = inOrder(actual, places, indexes);
  }
  const sides = [expected, actual].map((lines, side) => {
    const versions = versionsOf(lines, reruns[side]!, split);
    const rows: { words: string[]; varying: Set<number>; excused: Set<number> }[] = [];
    const rowOf = (words: string[], index: number) => ({
      words,
      varying: varyingWords(words, versions[index]!),
      excused: new Set<number>(),
    });
    return {
      versions,
      row: (index: number) => (rows[index] ??= rowOf(split(lines[index]!.text), index)),
      reword: (index: number, words: string[]) => (rows[index] = rowOf(words, index)),
    };
  });

  const lines = [...actual];
  for (const [left, right] of pairLines(textsOf(expected), textsOf(actual), split)) {
    const before = expected[left]!.text;
    if (before === actual[right]!.text || FIXED.test(before)) continue;
    const [old, versions] = [sides[0]!.row(left), sides[0]!.versions[left]!];
    let now = sides[1]!.row(right);
    const sorted = versions.length > 0 && reworded(now.words, old.words);
    if (sorted && unordered(wordItems(old.words), wordItems(now.words), versions.map(wordItems), () => before).isAll)
      now = sides[1]!.reword(right, sorted);
    const words = [...now.words];
    for (const stretches of changedWords(old.words, now.words)) {
      const [was, is] = [old, now].map((row, side) => {
        const [from, to] = stretches[side]!;
        const indexes = Array.from({ length: to - from }, (_, i) => from + i);
        const marked = indexes.filter((index) => isWord(row.words[index]!));
        const varies = marked.length > 0 && marked.every((index) => row.varying.has(index));
        return {
          row,
          indexes,
          text: row.words.slice(from, to).join(''),
          varies: reruns[side]!.length > 0 ? varies : undefined,
        };
      });
      if (was!.text === '' || is!.text === '') continue;
      const lead = old.words.slice(Math.max(stretches[0][0] - 12, 0), stretches[0][0]).join('');
      if (!rules.excuse({ expected: was!.text, actual: is!.text, varies: [was!.varies, is!.varies], lead })) continue;
      for (const { row, indexes } of [was!, is!]) for (const index of indexes) row.excused.add(index);
      words.fill('', ...stretches[1])[stretches[1][0]] = was!.text;
    }
    lines[right] = { text: words.join(''), place: actual[right]!.place };
  }
  const steadyWords: Reconciled['steadyWords'] = (side, index) => {
    const { words, varying, excused } = sides[side]!.row(index);
    return words.map((word, at) => (varying.has(at) || excused.has(at) ? undefined : word));
  };
  return { lines, isOrderInDoubt, steadyWords };
}
