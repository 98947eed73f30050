// Splits lines into words, and says which lines and words of two texts correspond.
import { type Clock, ESCAPED_TIME, isMeantAsTime, TIME } from './times';
import { isGenerated, isValue, wordsOf } from './values';

export type Split = (line: string) => string[];

/** A byte that is not UTF-8, or a line break in JSON. It is a mark, and no part of the word that follows. */
const ESCAPE = /(\\x[\da-f]{2}|\\[nrt])/;

export const isWord = (word: string): boolean => /\w/.test(word.replace(ESCAPE, ''));

const UUID = /\b([\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12})\b/i;

/** Base64 with a slash in it. Unlike a path, it has a capital, and no part that is a word or a number. */
const BASE64 =
  /(?<![\w+/-])(?=[\w+]{0,200}\/)(?=[a-z\d+/]{0,200}[A-Z])(?![\w+/]{0,200}?\b(?:[A-Z]?[a-z]{4,200}|\d{3,200})\b)([A-Za-z\d+/]{20,200}={0,2})(?![\w+/-])/;

/** These part an id from the data beside it. */
const SEPARATOR = /(:|(?<=^20\d{6})[_-]|(?<!\d)\.|\.(?!\d{1,20}\b))/;

/** Each is one word. A part of a random value may look like a time, so those come first. */
const PIECES = [ESCAPE, UUID, BASE64, ESCAPED_TIME, TIME, SEPARATOR];

function plainWords(text: string, clocks: Clock[], step = 0): string[] {
  if (step === PIECES.length) return wordsOf(text);
  const piece = PIECES[step]!;
  const isWhole = (part: string): boolean => (piece !== TIME && piece !== ESCAPED_TIME) || isMeantAsTime(part, clocks);
  return text
    .split(piece)
    .flatMap((part, index) => (index % 2 === 1 && isWhole(part) ? part : plainWords(part, clocks, step + 1)));
}

/** Times, and the values given, stay in one piece whatever marks they hold. */
export function splitter(values: string[], clocks: Clock[] = []): Split {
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
        const before = plainWords(text.slice(done, at), clocks);
        done = at + value.length;
        return [...before, value];
      });
    return [...pieces.flat(), ...plainWords(text.slice(done), clocks)];
  };
  const known = new Map<string, string[]>();
  return (line) => known.get(line) ?? known.set(line, split(line)).get(line)!;
}

export const kindOf = (word: string): string => (isValue(word) && isWord(word) ? '0' : word);

/** The text with a 0 for each value. */
export const skeleton = (words: string[]): string => words.map(kindOf).join('');

/** The numbers in these lines are no values. */
export const FIXED = /^(?:(?:Status|content-type): |binary: \[)/;

export const skeletonOf = (line: string): string => (FIXED.test(line) ? line : skeleton(splitter([])(line)));

/** From the first number up to the second. */
export type Stretch = [from: number, to: number];

/** Lines up two lists by their keys. What is equal comes one at a time, and what is not, as whole stretches. */
export function lineUp(left: string[], right: string[]): [Stretch, Stretch][] {
  const { diffArrays } = require('diff') as typeof import('diff');
  const unrelated = [
    { removed: true, added: false, count: left.length },
    { removed: false, added: true, count: right.length },
  ];
  const pairs: [Stretch, Stretch][] = [];
  let [a, b, isOpen] = [0, 0, false];
  for (const { added, removed, count } of diffArrays(left, right, { maxEditLength: 1000 }) ?? unrelated) {
    if (added || removed) {
      if (!isOpen)
        pairs.push([
          [a, a],
          [b, b],
        ]);
      if (removed) pairs.at(-1)![0][1] = a += count;
      else pairs.at(-1)![1][1] = b += count;
    } else
      for (let i = 0; i < count; i++)
        pairs.push([
          [a, ++a],
          [b, ++b],
        ]);
    isOpen = added || removed;
  }
  return pairs;
}

/** Pairs the numbers of the lines that stand in the same place. */
export function pairLines(left: string[], right: string[], split: Split): [number, number][] {
  const isLevel = left.length === right.length;
  const changed = isLevel ? [...left.keys()].filter((index) => left[index] !== right[index]) : [];
  if (isLevel && changed.every((index) => skeleton(split(left[index]!)) === skeleton(split(right[index]!))))
    return left.map((_, index) => [index, index]);
  const [before, after] = [left, right].map((lines) => lines.map((line) => skeleton(split(line))));
  return lineUp(before!, after!).flatMap(([[a, aEnd], [b, bEnd]]) =>
    Array.from({ length: Math.min(aEnd - a, bEnd - b) }, (_, i): [number, number] => [a + i, b + i]),
  );
}

/** The stretches in which the words of two lines differ. */
export function changedWords(left: string[], right: string[]): [Stretch, Stretch][] {
  const changes = lineUp(left.map(kindOf), right.map(kindOf)).filter(
    ([ours, theirs]) => left.slice(...ours).join('') !== right.slice(...theirs).join(''),
  );
  if (changes.flat().every(([from, to]) => to - from === 1)) return changes;
  // Two random values may fall into different numbers of words, as a salt with slashes does.
  const joined: [Stretch, Stretch][] = [];
  for (const [ours, theirs] of changes) {
    const last = joined.at(-1);
    if (last && /^[\w./+-]*$/.test(left.slice(last[0][1], ours[0]).join('')))
      [last[0][1], last[1][1]] = [ours[1], theirs[1]];
    else joined.push([ours, theirs]);
  }
  return joined;
}
