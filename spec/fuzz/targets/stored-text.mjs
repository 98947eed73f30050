import assert from 'node:assert/strict';
import { linesOf } from '../../../bin/comparison/files.ts';
import { Judge } from '../../../bin/comparison/judge.ts';
import { splitter } from '../../../bin/comparison/words.ts';
import { contextOf } from '../../support/comparing.mjs';
import { repeat } from '../support.mjs';

export const seeds = [
  '7|Zo\xeb|Mon Mar  2 10:00:00 2026|3f9a1c0be2d44871\nb=2, a=1\n',
  'kim:dbJaGL0sxbKTtQPqsIGN/w:02.03.26, 10.00.00\r\n20260302100000 1772445600.5 March 2nd, 2026 at 9:05 PM',
];
export const words = ['\n', ':', '.', '/', '-', ' ', 'Feb', 'Sunday', '31', '+0530', 'Z', '\0', '\xff\xfe'];

export const parse = (bytes) => linesOf(bytes).map(splitter([]));

export function check(bytes) {
  const lines = linesOf(bytes);
  assert.deepEqual(
    parse(bytes).map((words) => words.join('')),
    lines,
  );
  // A changed word is seen, however the rest varies between runs.
  const runs = [
    { first: ['yes', ...lines], reruns: [['yes', ...lines.toReversed()]] },
    { first: ['no', ...lines.map((line) => line.replace(/\d/, '7'))], reruns: [] },
  ];
  assert.ok(new Judge(true, () => {}).compareTexts('file a', runs, contextOf()).exact.includes('-yes'));
}

export const shapes = {
  times: repeat('1:1:'),
  slashes: repeat('aB1/'),
  dots: repeat('1.'),
  lines: repeat('kim|7|2026-03-02 10:00\n'),
};
