import assert from 'node:assert/strict';
import { parseAccept, weightOf } from '../../../lib/codec/accept.ts';
import { repeat } from '../support.mjs';

export const seeds = ['text/html,application/xml;q=0.9,*/*;q=0.8', 'text/*; q=.3, text/html;level="a,\\"b";q=0'];
export const words = [',', ';', 'q=', ';q=', '"', '\\', '*/*', '/', '.', '0', '9', '-', 'e', ' '];

export const parse = (bytes) => parseAccept(bytes.toString());

export function check(bytes) {
  const ranges = parse(bytes);
  for (const weight of [...ranges.values(), weightOf(ranges, 'text/html')]) assert.ok(weight >= 0 && weight <= 1);
  if (!bytes.includes('"')) assert.equal(weightOf(parseAccept(`${bytes},x/last;q=0.25`), 'x/last'), 0.25);
}

export const shapes = {
  'usual ranges': repeat('text/html;q=0.9, '),
  'a run of spaces': repeat(' ', 'a/b;q=1', 'x'),
  'a run of digits': repeat('1', 'a/b;q=', 'x'),
  'unclosed quotes': repeat('\\"', 'a/b;x="'),
  'many parameters': repeat(';q', 'a/b'),
};
