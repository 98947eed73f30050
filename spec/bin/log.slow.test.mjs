import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { describe, test } from 'node:test';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { widthOf } from '../../bin/terminal/output.ts';
import { cli, fixture, tempFolder } from '../support/files.mjs';
import { logFile, readAll } from '../support/form-logs.mjs';
import { run, runCli, runNode } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';
import { cliLine, runOnTerminal } from '../support/terminal.mjs';
import { ORDERS, log, logOf, output } from './log-support.mjs';

const jsonLines = (text) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));

describe('a table', () => {
  test('lines up wide characters, and tells two values from one with a comma', async () => {
    assert.equal(
      await output(['--fields', 'name,items', '--fields', 'note']),
      [
        '#  name  items           note',
        '1  Kim   Sencha, Teapot',
        '2  山田  Rooibos         "Gift, wrapped"',
        '3  Zoë   Sencha\n',
      ].join('\n'),
    );
  });

  test('measures text in the cells of a terminal', () => {
    const widths = { 'e\u0301': 1, 한글: 4, ｶﾅ: 2, '￥': 2, '🍵': 2, '🇯🇵': 2, '👍🏽': 2, '👩‍👩‍👧': 2, '❤️': 2, '©': 1 };
    for (const [text, width] of Object.entries(widths)) assert.equal(widthOf(text), width, text);
  });

  test('cuts nothing, and one long value does not pad the other rows', async () => {
    const long = 'x'.repeat(500);
    const rows = (await output([], logOf({ a: long, b: '1' }, { a: 'y', b: '2' }))).split('\n');
    assert.deepEqual(rows.slice(1, 3), [`1  ${long}  1`, `2  ${'y'.padEnd(40)}  2`]);
  });

  test('becomes a block for each record on a narrow terminal', needs('script'), async () => {
    const cwd = path.dirname(logFile(ORDERS));
    const { stdout } = await runOnTerminal(['log', 'forms.log', '-w', 'name=Kim'], {
      cwd,
      columns: 40,
      env: { NO_COLOR: '1' },
    });
    assert.equal(
      stdout,
      '#1 forms.log:1\n  time   2026-02-28T09:00:00Z\n  name   Kim\n  items  Sencha\n  items  Teapot\n  total  30.10\n\n',
    );
  });
});

test('JSON Lines and records keep any name and value', async () => {
  const text = fc.string({ unit: 'binary' });
  const records = fc
    .sample(fc.dictionary(text, fc.array(text, { minLength: 1 })), 200)
    .map((record) => ({ ...record }));
  const input = logOf(...records);
  assert.deepEqual(jsonLines(await output(['-f', 'jsonl'], input)), records);
  assert.equal(await output(['-f', 'records'], input), input);
  assert.equal(await output(['-f', 'jsonl'], 'b=1\n2=x\n=\n'), '{"b":["1"],"2":["x"]}\n');
});

test('no control character gets through, in any format or message', async () => {
  const nasty = 'a\x1b[2J\x07\x00\x7f\x9b\u202e\rb';
  const input = `${logOf({ [nasty]: nasty, n: nasty })}\x1b[2J\n=\n`;
  for (const args of [...['table', 'csv', 'jsonl', 'records'].map((name) => ['-f', name]), ['--by', 'n', '-s', 'n']]) {
    const { stdout, stderr } = await log(args, input);
    assert.match(stdout, /2J/);
    assert.doesNotMatch((stdout + stderr).replace(/\r?\n/g, ''), /[\p{Cc}\u202e]/u);
  }
});

for (const [conditions, names] of [
  [['items=Teapot'], ['Kim']],
  [['items!=Sencha'], ['山田']],
  [['note~^Gift'], ['山田']],
  [['note!~^Gift'], ['Kim', 'Zoë']],
  [['total>30.1'], ['Zoë']],
  [['total> 30.1 '], ['Zoë']],
  [['time>= 2026-03-01', 'time< 2026-03-02'], ['山田']],
  [['total<=30.1'], ['Kim', '山田']],
  [['time>=2026-03-01', 'time<2026-03-02'], ['山田']],
  [['note'], ['山田']],
  [['!note'], ['Kim', 'Zoë']],
  [['note='], ['Zoë']],
]) {
  test(`--where ${conditions.join(' and ')} keeps ${names}`, async () => {
    const kept = await output(['-f', 'jsonl', ...conditions.flatMap((condition) => ['--where', condition])]);
    assert.deepEqual(
      jsonLines(kept).flatMap(({ name }) => name),
      names,
    );
  });
}

describe('input', () => {
  test('is every sample log, one after the other', async () => {
    const names = fs.readdirSync(fixture('form-logs')).filter((name) => name.endsWith('.log'));
    const files = names.map((name) => fixture('form-logs', name));
    const { status, stdout } = await runCli(['log', '-f', 'jsonl', ...files]);
    assert.equal(status, 0);
    assert.deepEqual(
      jsonLines(stdout),
      files.flatMap((file) => readAll(file)),
    );
  });

  test('with a bad line gives the rest, the place and status 1', async () => {
    const { status, stdout, stderr } = await log(['-f', 'records'], 'a=1\n=\noops\nb=2\n=\n');
    assert.deepEqual([status, stdout], [1, 'a=1\n=\nb=2\n=\n']);
    assert.equal(stderr, 'cgi-simple: standard input:3: "oops" is not name=value or a lone =\n');
  });

  test('that is no log is given up on', async () => {
    assert.doesNotMatch((await log([], 'x\n'.repeat(99))).stderr, /gave up/);
    assert.match((await log([], 'x\n'.repeat(100))).stderr, /gave up after 100 bad lines/);
    assert.match((await log([], gzipSync(ORDERS))).stderr, /compressed with gzip/);
  });

  test('that is still being written gives each record as it comes', async () => {
    const child = spawn(process.execPath, [cli, 'log', '-f', 'jsonl']);
    child.stdin.write('a=1\n=\n');
    const [first] = await once(child.stdout, 'data');
    child.stdin.end();
    assert.equal(String(first), '{"a":["1"]}\n');
  });

  test('may be a mailbox', async () => {
    const mail = (n) => `From www Mon Mar  2 09:15:59 2026\nSubject: New order\n\nn=${n}\n=\n\n`;
    assert.equal(await output(['--sum', 'n'], mail(1) + mail(2)), '3\n');
  });

  test('is decoded with --charset', async () => {
    assert.equal(await output(['-f', 'jsonl', '--charset', 'shift_jis'], 'a=%92%83\n=\n'), '{"a":["茶"]}\n');
  });

  test('ends where the file did, though the output is added to it', async () => {
    const file = logFile(ORDERS.repeat(2000));
    await run('sh', ['-c', `ulimit -f 20000; ${cliLine(['log', file, '-f', 'records'])} >> "$0"`, file]);
    assert.equal(fs.statSync(file).size, ORDERS.length * 4000);
  });

  test('larger than the heap is totalled with a group for each record', async () => {
    const records = Array.from(
      { length: 50_000 },
      (_, n) => `id=customer-number-${n}\nn=1.50\na=${'x'.repeat(1000)}\n=\n`,
    );
    const args = ['--max-old-space-size=32', cli, 'log', logFile(records.join('')), '--by', 'id', '--sum', 'n'];
    const { status, stdout } = await runNode(args);
    const rows = stdout.split('\n');
    assert.deepEqual([status, rows.length, rows.at(-2)], [0, 50_002, 'customer-number-49999  1.50']);
  });

  test('larger than the heap becomes CSV, and leaves no temporary file', async () => {
    const file = logFile(logOf({ a: 'x'.repeat(1000), b: 'y' }).repeat(60_000) + logOf({ last: '1' }));
    const args = ['--max-old-space-size=32', cli, 'log', file, '-f', 'csv'];
    const TMPDIR = tempFolder();
    const { status, stdout } = await runNode(args, { env: { TMPDIR } });
    const rows = stdout.split('\r\n');
    assert.deepEqual([status, rows.length, rows[0], rows.at(-2)], [0, 60_003, 'a,b,last', ',,1']);
    assert.deepEqual(fs.readdirSync(TMPDIR), []);
    const refused = await runNode(args, { env: { TMPDIR: path.join(TMPDIR, 'absent') } });
    assert.deepEqual([refused.status, refused.stdout], [1, '']);
    assert.match(refused.stderr, /^cgi-simple: cannot keep the records .*TMPDIR\n$/);
  });
});

test('a mistake in the options is refused', async () => {
  for (const args of [
    ['-f', 'xml'],
    ['--bom'],
    ['-c', '--fields', 'a'],
    ['-w', '=x'],
    ['-w', 'a~('],
    ['--charset', 'x'],
  ]) {
    const { status, stdout, stderr } = await log(args);
    assert.deepEqual([status, stdout], [2, ''], args.join(' '));
    assert.match(stderr, /^cgi-simple: .*\n$/);
  }
});

test('--where refuses a comparison with no bound, as an unset shell variable leaves it', async () => {
  const { status, stderr } = await runCli(['log', '-', '--where', 'total>= '], { input: 'total=1\n=\n' });
  assert.equal(status, 2);
  assert.match(stderr, /--where needs a number or text after >=/);
});
