import { UsageError } from './command';

/** The first and the last record, both included. */
export type Range = [first: number, last: number];

/** Reads a list such as `3,5-9,20-`. */
export function parseRanges(text: string): Range[] {
  return text.split(',').map((piece) => {
    const match = /^(\d*)(-?)(\d*)$/.exec(piece.trim());
    const first = Number(match?.[1] || 1);
    const last = match?.[2] ? Number(match[3] || Infinity) : first;
    if (match && /\d/.test(piece) && first >= 1 && last >= first) return [first, last];
    throw new UsageError(`--range takes record numbers from 1, such as 5-9 or 3,20-, not "${text}"`);
  });
}

export const inRanges = (ranges: Range[], number: number): boolean =>
  ranges.some(([first, last]) => number >= first && number <= last);

/** Sorts ranges, and joins those that touch. */
export function mergeRanges(ranges: Range[]): Range[] {
  const merged: Range[] = [];
  for (const [first, last] of ranges.filter(([from, to]) => from <= to).sort((a, b) => a[0] - b[0])) {
    const previous = merged.at(-1);
    if (previous && first <= previous[1] + 1) previous[1] = Math.max(previous[1], last);
    else merged.push([first, last]);
  }
  return merged;
}

export function formatRanges(ranges: Range[]): string {
  return ranges.map(([first, last]) => (first === last ? first : `${first}-${last}`)).join();
}
