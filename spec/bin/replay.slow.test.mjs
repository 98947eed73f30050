import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { describe, test } from 'node:test';
import { cli, writeFiles } from '../support/files.mjs';
import { freePort, runCli, until } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';
import { runOnTerminal } from '../support/terminal.mjs';
import { OK, numbered, refusing, serve, setUp } from './replay-support.mjs';

const posts = (...numbers) => numbers.map((n) => `POST n=${n}`);

const toUrl = (url, args = [], input = numbered(5)) => runCli(['replay', '-', '--url', url, ...args], { input });

describe('to a script', () => {
  test('posts each record in order, and sums up', async () => {
    const { replay, seen } = setUp();
    const { status, stdout, stderr } = await replay();
    assert.deepEqual([status, stderr, seen()], [0, '', posts(1, 2, 3, 4, 5)]);
    assert.equal(
      stdout.replace(/[\d.]+ m?s\b/g, 'T'),
      'Sent 5 of 5 records in T: 5 accepted, 0 failed\n  s.sh  200 × 5; median T, 95% within T, slowest T\n',
    );
  });

  test('sends a range, as GET', async () => {
    const { replay, seen } = setUp();
    await replay('--get', '--range', '4-,2');
    assert.deepEqual(seen(), ['GET n=2', 'GET n=4', 'GET n=5']);
  });

  test('sends nothing on a dry run', async () => {
    const { replay, seen } = setUp();
    const { stdout } = await replay('--dry-run', '-r', '2', '--path-info', '/x');
    assert.deepEqual([stdout, seen()], ['2  POST /cgi-bin/s.sh/x  n=2\nWould send 1 record to s.sh\n', []]);
  });

  test('stops at a failure, and says where to resume', async () => {
    const { replay, seen } = setUp(refusing(3));
    const { status, stdout } = await replay();
    assert.deepEqual([status, seen()], [1, posts(1, 2, 3)]);
    assert.match(
      stdout,
      /^Record 3 \(f.log:5\) failed\n {2}s.sh: 422 .*\n {2}\| why\nSent 3 of 5 .*2 accepted, 1 failed/,
    );
    assert.match(stdout, /\nResume from record 3 with --range 3-5\n$/);
  });

  test('with --keep-going, lists just the failures to resume', async () => {
    const { replay, seen } = setUp(refusing(2, 4, 5));
    const { status, stdout } = await replay('--keep-going');
    assert.deepEqual([status, seen().length], [1, 5]);
    assert.match(stdout, /200 × 2, 422 × 3;.*\nResume from record 2 with --range 2,4-5\n$/);
  });

  test('neither sends nor resumes with what the script adds to the same log', async () => {
    const { replay, seen } = setUp(`printf "$form\\n=\\n" >> f.log; ${refusing(4)}`);
    assert.match((await replay()).stdout, /--range 4-5\n$/);
    assert.deepEqual(seen(), posts(1, 2, 3, 4));
  });

  for (const [title, code, args, message] of [
    ['a malformed response', 'true', [], /premature end of script headers/],
    ['a crash after the header', `${OK}; exit 9`, [], /exited with status 9/],
    ['a timeout', 'sleep 600', ['--timeout', '0.2'], /no complete response within 0.2 s/],
  ]) {
    test(`fails on ${title}`, async () => {
      const { status, stdout } = await setUp(code).replay(...args);
      assert.equal(status, 1);
      assert.match(stdout, message);
      assert.match(stdout, /error × 1\nResume from record 1 with --range 1-5\n$/);
    });
  }

  test('mentions error output, and --verbose shows it as text', async () => {
    const { replay } = setUp(`printf 'a\\033[2J\\n' >&2; ${OK}`);
    assert.match((await replay()).stdout, /5 records caused messages on standard error/);
    assert.match(
      (await replay('-v', '-r', '1')).stdout,
      /^Record 1 \(f.log:1\)\n {2}s.sh: 200 OK\n {2}\| a\\x1b\[2J\n/,
    );
  });

  test('sends nothing from a log with a bad line, unless the range leaves it out', async () => {
    const { replay, seen } = setUp(OK, { 'f.log': 'n=1\n=\nn=2\noops\n=\nn=3\n=\n' });
    const { status, stderr } = await replay();
    assert.deepEqual([status, seen()], [1, []]);
    assert.match(stderr, /f.log:4: "oops".*\n.*nothing was sent/);
    assert.deepEqual([(await replay('-r', '1,3')).status, seen()], [0, posts(1, 3)]);
  });

  test('sends nothing after a mistake', async () => {
    const { replay, seen } = setUp();
    for (const args of [
      ['-r', '0'],
      ['-r', '3-2'],
      ['-r', '-'],
      ['-j', '0'],
      ['-j', '257'],
      ['-G', '-X', 'PUT'],
      ['--ignore', 'x'],
      ['s.sh'],
    ]) {
      assert.equal((await replay(...args)).status, 2, args.join(' '));
    }
    assert.equal((await replay('-r', '1,6')).stderr, 'cgi-simple: f.log has only 5 records\n');
    assert.deepEqual(seen(), []);
  });

  test('draws a bar that fits the terminal, and erases it', needs('script'), async () => {
    const { stdout } = await runOnTerminal(['replay', 'f.log', 's.sh', '-v'], { cwd: setUp().cwd, columns: 30 });
    const bars = stdout
      .split('\r')
      .filter((piece) => piece.startsWith('['))
      .map((piece) => piece.split('\x1b')[0]);
    assert.match(bars[0], /^\[-+\] 0\/5$/);
    assert.match(bars.at(-1), /^\[#+\] 5\/5/);
    assert.ok(bars.every((bar) => bar.length < 30));
    assert.ok(stdout.includes('\r\x1b[KSent 5 of 5'));
  });

  /** Sends Ctrl-C to the whole process group, as a terminal does, while the script holds record 2. */
  async function interrupted() {
    const { cwd, seen } = setUp(`while [ $form = n=2 ] && [ ! -e go ]; do sleep 0.05; done; ${OK}`);
    const child = spawn(process.execPath, [cli, 'replay', 'f.log', 's.sh', '-t', '0'], { cwd, detached: true });
    const ended = Promise.all([once(child, 'exit'), text(child.stdout)]);
    await until(() => seen().length === 2, 'record 2');
    process.kill(-child.pid, 'SIGINT');
    await once(child.stderr, 'data');
    return { cwd, child, ended };
  }

  test('lets the request under way finish on Ctrl-C', async () => {
    const { cwd, ended } = await interrupted();
    writeFiles(cwd, { go: '' });
    const [[status], stdout] = await ended;
    assert.equal(status, 130);
    assert.match(stdout, /2 accepted, 0 failed\n.*\nResume from record 3 with --range 3-5\n$/);
  });

  test('ends at a second Ctrl-C', async () => {
    const { child, ended } = await interrupted();
    child.kill('SIGINT');
    assert.deepEqual((await ended)[0], [130, null]);
  });
});

describe('to a URL', () => {
  test('sends the form, headers and password, follows no redirect, and never shows the password', async (t) => {
    const seen = [];
    const url = await serve(t, async (request, response) => {
      const { cookie, authorization, host, 'content-type': type } = request.headers;
      seen.push([request.url, await text(request), type, cookie, authorization, host]);
      response.writeHead(303, { Location: '/next' }).end();
    });
    const args = ['-b', 'c=1', '-H', 'Host: shop.test'];
    const { status, stdout } = await toUrl(`${url.replace('//', '//kim:secret@')}/o?x=1`, args, 'a=Zo%EB\na=x y\n=\n');
    const form = ['a=Zo%C3%AB&a=x+y', 'application/x-www-form-urlencoded'];
    assert.deepEqual([status, seen], [0, [['/o?x=1', ...form, 'c=1', `Basic ${btoa('kim:secret')}`, 'shop.test']]]);
    assert.ok(stdout.includes(`${url}/o  303 × 1`) && !stdout.includes('secret'));
  });

  test('has as many requests under way as --concurrency says', async (t) => {
    const waiting = [];
    let most = 0;
    const url = await serve(t, (_, response) => {
      most = Math.max(most, waiting.push(response));
      if (waiting.length === 3) setTimeout(() => waiting.splice(0).forEach((held) => held.end()), 50);
    });
    assert.deepEqual([(await toUrl(url, ['-j', '3'], numbered(9))).status, most], [0, 3]);
  });

  for (const [title, listener, args, message] of [
    ['is silent', () => {}, ['-t', '0.2'], /no complete response/],
    ['hangs up', (request) => request.socket.destroy(), [], /the connection broke/],
    [
      'stops half-way',
      (request, response) => response.write('x', () => request.socket.destroy()),
      [],
      /the connection broke/,
    ],
    ['sends too much to compare', (_, response) => response.end(Buffer.alloc(2 ** 26 + 1)), ['--compare'], /too large/],
  ]) {
    test(`fails when the server ${title}`, async (t) => {
      const url = await serve(t, listener);
      const { status, stdout, stderr } = await toUrl(url, args[0] === '--compare' ? [...args, url] : args);
      assert.deepEqual([status, stderr], [1, '']);
      assert.match(stdout, message);
    });
  }

  test('fails when nothing listens', async () => {
    assert.match((await toUrl(`http://127.0.0.1:${await freePort()}/`)).stdout, /the connection was refused/);
  });
});
