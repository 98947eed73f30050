import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { describe, test } from 'node:test';
import { renamer, rewriteText } from '../../bin/commands/replay/arrival.ts';
import { byteText } from '../../bin/comparison/bytes.ts';
import { diffLines } from '../../bin/comparison/diff.ts';
import { ResponseHeadParser } from '../../lib/codec/response-head.ts';
import { examplesProject, fixture, tempFolder, writeFiles } from '../support/files.mjs';
import { readAll } from '../support/form-logs.mjs';
import { runCli } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';
import { refusing, serve, setUp } from './replay-support.mjs';

describe('--compare', () => {
  test('finds a Perl script and its port equal, and then a planted difference', needs('perl:CGI'), async () => {
    const cwd = examplesProject();
    const options = { cwd, env: { CGI_SIMPLE_HOME: cwd } };
    for (const fields of [
      ['name=Kim', 'rows[0].item=Sencha', 'rows[1].item=Teapot', 'rows[1].qty=2'],
      ['name=Zoë & 山田', 'rows[0].item=Earl Grey', 'address.street=1 Mill Lane', 'address.city=Graz'],
      ['name=Al', 'rows[0].item=Rooibos'],
    ]) {
      await runCli(['run', 'www/order.cgi', '-X', 'POST', 'rows[0].qty=2', ...fields], options);
    }
    fs.renameSync(path.join(cwd, 'data/orders.log'), path.join(cwd, 'orders.log'));
    const args = [
      'replay',
      'orders.log',
      fixture('porting/order.pl'),
      '--compare',
      'www/order.cgi',
      '--ignore',
      'placed=.+',
    ];

    const equal = await runCli(args, options);
    assert.match(equal.stdout, /^Sent 3 of 3 records in .*: 3 the same, 0 different, 0 failed\n/);
    assert.equal(equal.status, 0);
    for (const log of ['orders.log', 'perl-orders.log']) {
      assert.deepEqual(
        readAll(path.join(cwd, 'data', log)).flatMap(({ total }) => total),
        ['60', '10', '8'],
      );
    }

    const port = fs.readFileSync(path.join(cwd, 'www/order.cgi'), 'utf8');
    writeFiles(cwd, { 'www/order.cgi': port.replace(/"customer",\s*value:\s*\w+/, '$&.slice(0, 3)') });
    const { status, stdout } = await runCli(args, options);
    assert.equal(status, 1);
    assert.match(stdout, /^Record 2 \(orders.log:12\) differs\n/);
    assert.match(stdout, /\n {2}-set-cookie: customer=Zo%C3%AB%20%26.*\n {2}\+set-cookie: customer=Zo%C3%AB;/);
    assert.match(stdout, /2 the same, 1 different, 0 failed\n[^]*Resume from record 2 with --range 2\n$/);
  });

  test('takes a form that both refuse for agreement, but not one that breaks both', async () => {
    assert.equal((await setUp(refusing(2)).replay('--compare', 's.sh')).status, 0);
    assert.equal((await setUp('printf "Status: 500\\n\\n"').replay('--compare', 's.sh')).status, 1);
  });

  test('tells a script that it lives at the URL that it is compared with', async (t) => {
    const url = await serve(t, (request, response) =>
      response.setHeader('Content-Type', 'text/plain').end(request.headers.host + request.url),
    );
    const { replay } = setUp('printf "Content-Type: text/plain\\n\\n$HTTP_HOST$SCRIPT_NAME"');
    assert.match((await replay('--compare', `${url}/shop/order.pl`)).stdout, /5 the same/);
  });

  test('lets two URLs name themselves and each other', async (t) => {
    const url = await serve(t, (request, response) => response.end(`${request.url} /shop/style.css`));
    const log = path.join(writeFiles(tempFolder(), { 'one.log': 'a=1\n=\n' }), 'one.log');
    const { stdout } = await runCli(['replay', log, '--url', `${url}/shop.pl`, '--compare', `${url}/shop`]);
    assert.match(stdout, /1 the same/);
  });

  function diff(first, second, options) {
    const answers = [first, second].map((output) => new ResponseHeadParser().push(Buffer.from(output, 'latin1')));
    if (options?.urls) answers[1] = rewriteText(answers[1], renamer(options.urls[1], options.urls[0]));
    return diffLines(
      ...answers.map((answer) => byteText(answer, { ignored: [], ignoredHeaders: [], masksDates: true, ...options })),
    );
  }
  const page = (body) => `A: b\n\n${body}`;

  for (const [title, first, second, options] of [
    ['the order and case of headers', 'A: 1\nB: 2\n\n', 'b: 2\r\na: 1\r\n\r\n'],
    ['reasons and transport', 'Status: 200 Fine\nServer: x\nContent-Length: 0\nA: b\n\n', page('')],
    [
      'the spelling of a type',
      'Content-Type: text/html; charset=UTF-8\n\n',
      'Content-type: TEXT/HTML;charset=utf-8\n\n',
    ],
    ['HTTP dates', 'Expires: Mon, 02 Mar 2026 10:00:00 GMT\n\n', 'Expires: Tue, 03-Mar-2026 10:00:01 GMT\n\n'],
    ["Perl's and JavaScript's times", page('Mon Mar  2 10:00:00 2026.'), page('2026-03-02T10:00:01.123Z.')],
    ['an ignored header', 'ETag: 1\n\n', 'ETag: 2\n\n', { ignoredHeaders: ['etag'] }],
    [
      'their own names',
      page('a.pl'),
      page('b.cgi'),
      { urls: [new URL('http://x.test/a.pl'), new URL('http://x.test/b.cgi')] },
    ],
  ]) {
    test(`passes over ${title}`, () => assert.deepEqual(diff(first, second, options), []));
  }

  for (const [title, first, second] of [
    ['a status', 'Status: 200\n\n', 'Status: 201\n\n'],
    ['a missing header', 'A: b\nC: d\n\n', page('')],
    ['the order of cookies', 'Set-Cookie: a=1\nSet-Cookie: a=2\n\n', 'Set-Cookie: a=2\nSet-Cookie: a=1\n\n'],
    ["the case of a cookie's path", 'Set-Cookie: a=1; path=/A\n\n', 'Set-Cookie: a=1; path=/a\n\n'],
    ['a day with no time', page('2026-03-02'), page('2026-03-03')],
    ['a last line break', page('x'), page('x\n')],
    ['CRLF', page('x\r\n'), page('x\n')],
    ['Latin-1 for UTF-8', page('\xe9'), page('\xc3\xa9')],
    ['two bytes that are not UTF-8', page('\xe9'), page('\xe8')],
    ['binary data', page('\0a'), page('\0b')],
  ]) {
    test(`sees ${title}`, () => assert.ok(diff(first, second).some((line) => /^[-+]/.test(line))));
  }

  test('shows the place in a long line, and says how much of a long difference is left out', () => {
    const [before, after] = ['A', 'B'].map((letter) => page(`${'x'.repeat(9000)}${letter}${'y'.repeat(9000)}\n`));
    assert.match(diff(before, after).slice(-2).join('\n'), /^-…x{80}Ay{79}…\n\+…x{80}By{79}…$/);
    assert.match(diff(page('a\n'.repeat(50)), page('b\n'.repeat(50))).at(-1), /and 62 more lines/);
    assert.deepEqual(diff(page('a\n'.repeat(5000)), page('b\n'.repeat(5000))), [
      '-a',
      '+b',
      ' … and over 1000 more lines',
    ]);
  });
});

test("a dry run shows a form's URL as it would be sent", async () => {
  const cwd = writeFiles(tempFolder(), { 'one.log': 'a=it%27s\n=\n', 's.sh': '' });
  const { stdout } = await runCli(['replay', 'one.log', 's.sh', '--get', '--dry-run'], { cwd });
  assert.match(stdout, /^1 {2}GET \/cgi-bin\/s.sh\?a=it%27s\n/);
});
