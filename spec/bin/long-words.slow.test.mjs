// V8 keeps each round of a repeated group on a stack, which one word of some megabytes would fill.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { readPage } from '../../bin/comparison/page.ts';
import { isGenerated, wordsOf } from '../../bin/comparison/values.ts';
import { widthOf } from '../../bin/terminal/output.ts';
import { typedLinesToQuery } from '../../lib/codec/command-line.ts';

const long = (piece) => piece.repeat(20_000_000 / piece.length);

test('a long word is told from a generated value, and split without loss', () => {
  assert.equal(isGenerated(`${long('aB1-')}aB==`), true);
  assert.equal(isGenerated(`ShowAll${long('s')}`), false);
  const dotted = long('1.');
  assert.ok(wordsOf(dotted).join('') === dotted);
});

test('JSON may hold a long string of escapes, and a long number', () => {
  const [text, number] = [`"${long('\\n')}"`, long('7')];
  const head = { status: 200, headers: [['Content-Type', 'application/json']] };
  const { body } = readPage({ head, body: Buffer.from(`[${text},${number}]`) }, new URL('http://shop.test/'));
  assert.ok(body[0].text === `$[0]: ${text}`);
  assert.ok(body[1].text === `$[1]: ${number}`);
});

test('a long value may be piped to a script that is being debugged', () => {
  const value = long('x');
  assert.ok(typedLinesToQuery(`a=${value}\nb="${value}"`) === `a=${value}&b=${value}`);
});

test('a picture with endless selectors has the width of one', () => {
  assert.equal(widthOf(`😀${long('\ufe0f')}`), 2);
});
