// The lines that differ. Each starts with a space, - or +, or with @ to say where the next ones lie.
import { printable } from '../../lib/codec/printable';

const CONTEXT_LINES = 2;
const MOST_LINES = 40;
const LONGEST_LINE = 160;

/** Shows a long line from just before the place where it departs from its counterpart. */
function excerpt(line: string, counterpart: string): string {
  if (line.length <= LONGEST_LINE) return line;
  let same = 0;
  while (same < line.length && line[same] === counterpart[same]) same++;
  const start = Math.max(same - LONGEST_LINE / 2, 0);
  const end = start + LONGEST_LINE;
  return `${start > 0 ? '…' : ''}${line.slice(start, end)}${end < line.length ? '…' : ''}`;
}

function shorten(lines: string[]): string[] {
  const sides = { '-': [] as string[], '+': [] as string[] };
  const places = lines.map((line) => sides[line[0] as '-' | '+']?.push(line.slice(1)) - 1);
  return lines.map((line, index) => {
    const counterpart = (line[0] === '-' ? sides['+'] : sides['-'])[places[index]!] ?? '';
    return line[0]! + printable(excerpt(line.slice(1), counterpart));
  });
}

/** Says where a line lies: one of the first text for `-`, and of the second for `+`. */
type PlaceOf = (sign: '-' | '+', index: number) => string | undefined;

function allLines(before: string, after: string, placeOf?: PlaceOf): string[] {
  const { structuredPatch } = require('diff') as typeof import('diff');
  const patch = structuredPatch('', '', before, after, '', '', { context: CONTEXT_LINES, maxEditLength: 1000 });
  if (patch) {
    return patch.hunks.flatMap(({ lines, oldStart, newStart }, index) => {
      const lead = lines.findIndex((line) => line[0] !== ' ');
      const place = lines[lead]![0] === '-' ? placeOf?.('-', oldStart - 1 + lead) : placeOf?.('+', newStart - 1 + lead);
      return [...(place ? shorten([`@ ${place}`]) : index > 0 ? [' …'] : []), ...shorten(lines)];
    });
  }
  // Finding the least difference between unrelated pages takes too long, and would tell no more than this.
  const [a, b] = [before.split('\n'), after.split('\n')];
  const at = a.findIndex((line, index) => line !== b[index]);
  const first = at < 0 ? a.length : at;
  return [...shorten([`-${a[first] ?? ''}`, `+${b[first] ?? ''}`]), ' … and over 1000 more lines'];
}

/** None when the texts are the same. The lines are safe for a terminal. */
export function diffLines(before: string, after: string, placeOf?: PlaceOf): string[] {
  const lines = before === after ? [] : allLines(before, after, placeOf);
  if (lines.length <= MOST_LINES) return lines;
  return [...lines.slice(0, MOST_LINES), ` … and ${lines.length - MOST_LINES} more lines`];
}
