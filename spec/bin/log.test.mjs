import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { run } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';
import { log, logOf, output } from './log-support.mjs';

describe('CSV', () => {
  test('gives each repeated value a column, or joins them', async () => {
    assert.equal(
      await output(['-f', 'csv', '--fields', 'items,note']),
      'items,items (2),note\r\nSencha,Teapot,\r\nRooibos,,"Gift, wrapped"\r\nSencha,,\r\n',
    );
    assert.equal(
      await output(['-f', 'csv', '--fields', 'items', '--join', '|', '--bom']),
      '\ufeffitems\r\nSencha|Teapot\r\nRooibos\r\nSencha\r\n',
    );
  });

  test('has no two headings alike, and no empty line', async () => {
    assert.equal(await output(['-f', 'csv'], logOf({ a: ['1', '2'], 'a (2)': '3' })), 'a,a (2)_,a (2)\r\n1,2,3\r\n');
    assert.equal(await output(['-f', 'csv'], logOf({ a: '' })), 'a\r\n""\r\n');
  });

  test('makes no cell or heading a formula, and keeps negative numbers', needs('python3'), async () => {
    const risky = ['=1+1', '+1', '-1+1', '@SUM(A1)', ' =1', '\t1', '\n=1', '＝1'];
    const safe = ['-1.5', 'a=1', 'say "hi",\r\nthen go'];
    const input = await output(['-f', 'csv'], logOf(...[...risky, ...safe].map((value) => ({ '=name': value }))));
    const reader =
      'import csv, json; print(json.dumps([r[0] for r in csv.reader(open(0, newline="", encoding="utf8"))]))';
    const cells = JSON.parse((await run('python3', ['-c', reader], { input })).stdout);
    assert.deepEqual(cells, [...['=name', ...risky].map((value) => `'${value}`), ...safe]);
  });
});

describe('totals', () => {
  test('a lone figure is bare, and a sum is exact', async () => {
    assert.equal(await output(['--count']), '3\n');
    assert.equal(await output(['--count'], ''), '0\n');
    assert.equal(await output(['--sum', 'total']), '134.30\n');
    assert.equal(
      await output(['-s', 'n'], logOf({ n: ['9007199254740993', '.1', ' +0.2 ', ''] })),
      '9007199254740993.3\n',
    );
    assert.equal(await output(['-s', 'n'], logOf({ n: ['-.5', '0.45'] })), '-0.05\n');
  });

  test('--by counts a record under each of its values', async () => {
    assert.equal(
      await output(['-c', '-s', 'total', '--by', 'items', '-f', 'csv']),
      'items,count,total\r\nSencha,2,130.30\r\nTeapot,1,30.10\r\nRooibos,1,4\r\n',
    );
  });

  test('a value that is no number is reported with its line', async () => {
    const { status, stdout, stderr } = await log(['-s', 'n'], logOf({ n: '1' }, { n: '1,5' }));
    assert.deepEqual([status, stdout], [1, '1\n']);
    assert.match(stderr, /^cgi-simple: standard input:3: n is "1,5", not a number.*\n$/);
  });

  test('a misspelt field does not pass for 0', async () => {
    const { status, stderr } = await log(['-s', 'totl']);
    assert.deepEqual([status, stderr], [1, 'cgi-simple: no record has a field "totl"\n']);
  });
});
