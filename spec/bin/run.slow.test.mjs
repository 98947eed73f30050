import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { createServer } from 'node:http';
import path from 'node:path';
import { describe, test } from 'node:test';
import { cli, tempFolder, writeFiles } from '../support/files.mjs';
import { run, runCli, until } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';
import { BINARY, cwd, runShell, shell } from './run-support.mjs';

async function answer(script, args, options) {
  const { status, stdout, stderr } = await runCli(['run', script, '--body-only', ...args], { cwd, ...options });
  assert.deepEqual([status, stderr], [0, '']);
  return JSON.parse(stdout);
}

describe('the request', () => {
  const FORM = 'application/x-www-form-urlencoded';
  for (const [args, expected] of [
    [[], { REQUEST_METHOD: 'GET', QUERY_STRING: '', SCRIPT_NAME: '/cgi-bin/echo.js', CONTENT_LENGTH: undefined, cwd }],
    [['a=x y', 'a=é&=', 'b=', 'c=@@x'], { QUERY_STRING: 'a=x+y&a=%C3%A9%26%3D&b=&c=%40x' }],
    [['green', 'tea'], { QUERY_STRING: 'green+tea' }],
    [['--', '-a=1'], { QUERY_STRING: '-a=1' }],
    [
      ['-X', 'post', 'a=1', '-q', 'b=%20'],
      { REQUEST_METHOD: 'POST', body: 'a=1', CONTENT_LENGTH: '3', CONTENT_TYPE: FORM, QUERY_STRING: 'b=%20' },
    ],
    [
      ['-X', 'PUT', '-d', '@order.json', 'a=1'],
      { body: '{"a":1}', CONTENT_TYPE: 'application/json', QUERY_STRING: 'a=1' },
    ],
    [
      ['-d', '@-', '-H', 'content-type: a/b'],
      { REQUEST_METHOD: 'POST', body: BINARY.toString('latin1'), CONTENT_TYPE: 'a/b' },
    ],
    [['--path-info', 'a b/é?%'], { PATH_INFO: '/a b/é?%', REQUEST_URI: '/cgi-bin/echo.js/a%20b/%C3%A9%3F%25' }],
    [['-H', 'X-A: é', '-H', 'X-A: 2', '-H', 'User-Agent: me'], { HTTP_X_A: 'é, 2', HTTP_USER_AGENT: 'me' }],
    [['-b', 'a=x;y', '-H', 'Cookie: raw=%41'], { HTTP_COOKIE: 'raw=%41; a=x%3By' }],
    [['--https', '-H', 'Host: shop.test'], { HTTPS: 'on', SERVER_NAME: 'shop.test', SERVER_PORT: '443' }],
    [['-e', 'REMOTE_USER=kim'], { REMOTE_USER: 'kim' }],
  ]) {
    test(`for ${args.join(' ') || 'no arguments'}`, async () => {
      const seen = await answer('echo.js', args, { input: BINARY });
      assert.deepEqual(Object.fromEntries(Object.keys(expected).map((name) => [name, seen[name]])), expected);
    });
  }

  test('inherits our environment, but for what looks like a request', async () => {
    const seen = await answer('echo.js', [], { env: { PERL5LIB: '/x', HTTP_COOKIE: 'a=1', PATH_INFO: '/y' } });
    assert.deepEqual([seen.PERL5LIB, seen.HTTP_COOKIE, seen.PATH_INFO], ['/x', undefined, undefined]);
  });

  test('reaches a TypeScript file with nothing installed beside it', async () => {
    const folder = writeFiles(tempFolder(), {
      's.ts': 'const n: number = 7; console.log(`Content-Type: a/b\\n\\n${n}`);',
    });
    assert.equal(await answer(path.join(folder, 's.ts'), []), 7);
  });

  test('is shown by --verbose', async () => {
    assert.match((await runCli(['run', 'echo.js', '-v', 'a=1'], { cwd })).stderr, /^QUERY_STRING=a=1$/m);
  });

  test('gives CGI.pm its fields, files and cookies', needs('perl:CGI', 'perl:JSON::PP'), async () => {
    const args = ['a=Zoë', 'a=2', 'f=@logo.png', 'g=@-;type=text/x-note', '-b', 'c=x; y'];
    assert.deepEqual(await answer('form.pl', args, { input: 'hi' }), {
      a: ['Zoë', '2'],
      f: [`logo.png image/png ${BINARY.toString('hex')}`],
      g: ['stdin text/x-note 6869'],
      cookie: 'x; y',
    });
  });

  test('is not sent after a mistake', async () => {
    for (const args of [
      ['-H', 'no colon'],
      ['-H', 'A: b\r\nC: d'],
      ['-H', 'Host: a b'],
      ['-b', 'x'],
      ['-X', 'A B'],
      ['-t', 'soon'],
      ['-X', 'GET', 'f=@logo.png'],
      ['-d', 'x', 'f=@logo.png'],
      ['f=@-', 'g=@-'],
    ]) {
      const { status, stdout, stderr } = await runCli(['run', 'echo.js', ...args], { cwd });
      assert.deepEqual([status, stdout], [2, ''], args.join(' '));
      assert.match(stderr, /^cgi-simple: .*\n$/);
    }
  });
});

describe('a cookie jar', () => {
  test('is private, and keeps a cookie until it expires', async () => {
    const jar = path.join(tempFolder(), 'jar');
    const visits = [];
    for (const args of [[], ['expires=+1h'], ['expires=-1d'], []])
      visits.push(await answer('count.js', ['-c', jar, ...args]));
    assert.deepEqual(visits, [1, 2, 3, 1]);
    assert.equal(fs.statSync(jar).mode & 0o777, 0o600);
  });

  test('is shared with curl', needs('curl'), async (t) => {
    const server = createServer((request, response) =>
      response.setHeader('Set-Cookie', 'visits=41; Path=/; HttpOnly').end(request.headers.cookie),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');
    t.after(() => server.close());
    const args = ['-c', path.join(tempFolder(), 'jar'), '-H', 'Host: 127.0.0.1'];
    await answer('count.js', args);
    const sent = await run('curl', ['-s', '-b', args[1], '-c', args[1], `http://127.0.0.1:${server.address().port}/`]);
    assert.equal(sent.stdout, 'visits=1');
    assert.equal(await answer('count.js', args), 42);
  });

  test('with no host in a line is refused, since we could not read it back', async () => {
    const jar = path.join(writeFiles(tempFolder(), { jar: '.\tFALSE\t\tTRUE\t\t' }), 'jar');
    assert.match((await runCli(['run', 'count.js', '-c', jar], { cwd })).stderr, /jar:1: this is not a line/);
  });

  test('that is some other file is left alone', async () => {
    const { status, stderr } = await runCli(['run', 'count.js', '-c', 'order.json'], { cwd });
    assert.deepEqual([status, stderr], [1, 'cgi-simple: order.json:1: this is not a line of a Netscape cookie file\n']);
    assert.equal(fs.readFileSync(path.join(cwd, 'order.json'), 'utf8'), '{"a":1}');
  });
});

describe('a fault is explained', () => {
  for (const [title, code, status, message] of [
    ['no output', 'true', 1, /premature end of script headers: the script printed nothing.*must print a header/],
    ['a crash', 'echo why >&2; exit 3', 1, /^why\n.*premature end.*exited with status 3.*any message above/],
    ['a signal', 'kill -9 $$', 1, /premature end.*killed by SIGKILL/],
    ['no blank line', 'echo Content-Type: text/html', 1, /premature end.*An empty line must follow/],
    ['a page with no header', 'echo "<html>"', 1, /"<html>" is not a "Name: value" line.*must come first/],
    ['a byte-order mark', 'printf "\\357\\273\\277Content-Type: a/b\\n\\n"', 1, /"\?\?\?Content-Type/],
    ['a bad status', 'printf "Status: OK\\n\\n"', 1, /A status looks like/],
    ['a crash after the header', 'printf "Content-Type: a/b\\n\\n"; exit 2', 1, /exited with status 2\n$/],
    ['a wrong length', 'printf "Content-Type: a/b\\nContent-Length: 9\\n\\nx"', 1, /is 9, but the body has 1 byte/],
    ['a body with no type', 'printf "A: b\\n\\nx"', 0, /no Content-Type/],
    ['a missing interpreter', '#!/no/such/perl\n', 1, /cannot start \/no\/such\/perl: there is no such program/],
    ['CRLF after #!', '#!/bin/sh\r\nprintf "Status: 204\\n\\n"', 0, /#! line ends in CRLF/],
  ]) {
    test(`for ${title}`, async () => {
      const result = await runShell(code);
      assert.match(result.stderr, message);
      assert.equal(result.status, status);
    });
  }

  test('by status 1 for a 5xx', async () => {
    assert.equal((await runShell('printf "Status: 503\\n\\n"')).status, 1);
  });

  test('for a .cgi file that is not executable, and for one that is no program', async () => {
    const folder = writeFiles(tempFolder(), { 'a.cgi': '#!/bin/sh\nprintf "Status: 204\\n\\n"', 'b.cgi': 'text' });
    fs.chmodSync(path.join(folder, 'a.cgi'), 0o644);
    assert.match((await runCli(['run', 'a.cgi'], { cwd: folder })).stderr, /a.cgi: it is not executable/);
    assert.match((await runCli(['run', 'b.cgi'], { cwd: folder })).stderr, /b.cgi: not a program/);
  });

  test('for a script that outlasts --timeout', async () => {
    const { status, stderr } = await runShell('sleep 600', '--timeout', '0.2');
    assert.deepEqual([status, stderr], [1, 'cgi-simple: s.sh: no complete response within 0.2 s (--timeout)\n']);
  });
});

test('an interrupt ends the script and the programs that it started', needs('flock'), async () => {
  const options = shell('flock held sh -c "touch started; sleep 600" & wait');
  const child = spawn(process.execPath, [cli, 'run', 's.sh'], options);
  await until(() => fs.existsSync(path.join(options.cwd, 'started')), 'the script to start');
  child.kill('SIGINT');
  assert.deepEqual(await once(child, 'exit'), [130, null]);
  assert.equal((await run('flock', ['-w', '60', 'held', 'true'], options)).status, 0);
});
