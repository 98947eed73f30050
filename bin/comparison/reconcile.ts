// Takes out of a comparison the values that are allowed to differ.
import { DATE_OR_DAY } from './dates';
import type { Line } from './outline';
import { isGenerated, isValue, wordsOf } from './values';

/** Two values in the same place of two lines that have the same words. */
export interface Mismatch {
  expected: string;
  actual: string;
  /** Each names the line and the offset in it. */
  spots: [expected: string, actual: string];
  /** The words before the value. */
  lead: string;
}

/** The numbers in these lines are no values. */
const FIXED = /^(?:Status|content-type): /;

/** Dates, and the values given, stay in one piece whatever marks they hold. */
function splitter(values: string[]): (line: string) => string[] {
  const whole = [...new Set(values)].filter((value) => isGenerated(value) || /[^a-z\d]/i.test(value));
  whole.sort((a, b) => b.length - a.length);
  const split = (text: string): string[] => {
    const found = whole.flatMap((value) => {
      const starts: [number, string][] = [];
      for (let at = text.indexOf(value); at >= 0; at = text.indexOf(value, at + value.length)) starts.push([at, value]);
      return starts;
    });
    let done = 0;
    const pieces = found
      .sort(([a], [b]) => a - b)
      .map(([at, value]) => {
        if (at < done) return [];
        const before = wordsOf(text.slice(done, at));
        done = at + value.length;
        return [...before, value];
      });
    return [...pieces.flat(), ...wordsOf(text.slice(done))];
  };
  return (line) => line.split(DATE_OR_DAY).flatMap((piece, index) => (index % 2 === 1 ? piece : split(piece)));
}

/** The text with a 0 for each value. */
const skeleton = (words: string[]): string => words.map((word) => (isValue(word) ? '0' : word)).join('');

export const skeletonOf = (line: string): string => (FIXED.test(line) ? line : skeleton(splitter([])(line)));

/** Pairs the numbers of the lines that may be the same but for their values. */
function align(expected: Line[], actual: Line[], split: (line: string) => string[]): [number, number][] {
  if (expected.length === actual.length) return expected.map((_, index) => [index, index]);
  const { diffArrays } = require('diff') as typeof import('diff');
  const [before, after] = [expected, actual].map((lines) => lines.map(({ text }) => skeleton(split(text))));
  const pairs: [number, number][] = [];
  let [left, right] = [0, 0];
  for (const { added, removed, count } of diffArrays(before!, after!, { maxEditLength: 1000 }) ?? []) {
    if (!added && !removed) for (let i = 0; i < count; i++) pairs.push([left + i, right + i]);
    if (!added) left += count;
    if (!removed) right += count;
  }
  return pairs;
}

/** Gives the actual lines, with the expected value wherever `excuse` allows the two to differ. */
export function reconcile(
  expected: Line[],
  actual: Line[],
  values: string[],
  excuse: (mismatch: Mismatch) => boolean,
): Line[] {
  const split = splitter(values);
  const result = [...actual];
  for (const [left, right] of align(expected, actual, split)) {
    const [before, after] = [expected[left]!.text, actual[right]!.text];
    if (before === after || FIXED.test(before)) continue;
    const [old, words] = [split(before), split(after)];
    let [from, to] = [0, 0];
    // Past the first changed word, the places of the values no longer correspond.
    for (let i = 0; i < Math.min(old.length, words.length); i++) {
      const [was, word] = [old[i]!, words[i]!];
      if (was !== word && !(isValue(was) && isValue(word))) break;
      const spots: Mismatch['spots'] = [`${from} ${before}`, `${to} ${after}`];
      const lead = before.slice(Math.max(from - 30, 0), from);
      if (was !== word && excuse({ expected: was, actual: word, spots, lead })) words[i] = was;
      [from, to] = [from + was.length, to + word.length];
    }
    result[right] = { text: words.join(''), place: actual[right]!.place };
  }
  return result;
}
