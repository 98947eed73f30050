import assert from 'node:assert/strict';
import fs from 'node:fs';
import { after, before, test } from 'node:test';
import { tempFolder, writeFiles } from '../support/files.mjs';
import { ask, open } from '../support/http.mjs';
import { runCli, until } from '../support/processes.mjs';
import { startServe } from '../support/web-servers.mjs';

const shell = (body) => `#!/bin/sh\n# SOURCE\n${body}\n`;
const folder = writeFiles(tempFolder(), {
  'outside.txt': 'SOURCE',
  'www/env.js':
    "console.log('Content-Type: application/json\\n\\n' + JSON.stringify({ ...process.env, cwd: process.cwd() })) // SOURCE",
  'www/typed.ts': "const text: string = 'typed'; console.log(`Content-Type: text/plain\\n\\n${text}`);",
  'www/edited.ts': "import { text } from '../text'; console.log(`Content-Type: text/plain\\n\\n${text}`);",
  'www/early.mjs': "// <first>\nthrow new TypeError('too <early>');",
  'www/unparsed.cgi': '#!/usr/bin/env node\nlet = = 1;',
  'www/showing.js': "console.log('Content-Type: text/plain\\n\\n' + process.env.CGI_SIMPLE_SHOW_ERRORS)",
  'www/local.cgi': shell("printf 'Location: /env.js/moved?b=2\\n\\n'"),
  'www/loop.cgi': shell("printf 'Location: /loop.cgi\\n\\n'"),
  'www/nph-own.cgi': shell("printf 'HTTP/1.0 418 Teapot\\r\\nX-A: 1\\r\\n\\r\\nshort'"),
  'www/fails.cgi': shell("printf 'no such \\033[2Jtable\\n' >&2; exit 3"),
  'www/missing.cgi': '#!/no/such/interpreter\n',
  'www/hangs.cgi': shell('exec sleep 600'),
  'www/parent.cgi': shell('sleep 600 & echo "child $!" >&2; wait'),
  'www/bytes.cgi': shell(
    `printf 'Content-Type: text/plain\\n\\n'; printf '%s|' "$PATH_INFO" "$HTTP_COOKIE" "$HTTP_X_A" | od -An -v -tx1`,
  ),
  'www/endless.cgi': shell("printf 'Content-Type: text/plain\\n\\n%s\\n' $$; exec sleep 600"),
  'www/page.html': '<p>page',
  'www/sub/index.cgi': shell('printf \'Content-Type: text/plain\\n\\n%s\' "$SCRIPT_NAME"'),
  'www/static/app.js': 'browser()',
  'www/static/tool.js': shell(''),
  ...Object.fromEntries(
    ['env.js~', 'env.js.bak', 'env.js.txt', 'orders.log', '.env', '.git/a.txt', 'node_modules/a/a.txt'].map((name) => [
      `www/${name}`,
      'SOURCE',
    ]),
  ),
  'www/script.txt': shell(''),
});
fs.symlinkSync('../outside.txt', `${folder}/www/link.txt`);
fs.symlinkSync('..', `${folder}/www/up`);

let server;
before(async () => (server = await startServe(`${folder}/www`, { env: { HTTP_COOKIE: 'ours', SHOP_DB: 'kept' } })));
after(() => server.stop());
const get = (path, options) => ask(server.url, { path, ...options });

/** A process whose parent has gone may stay listed, as a zombie, where nothing collects it. */
function hasEnded(pid) {
  try {
    process.kill(pid, 0);
    return fs.existsSync('/proc/self') && /\) Z /.test(fs.readFileSync(`/proc/${pid}/stat`, 'latin1'));
  } catch {
    return true;
  }
}

test('gives a script the very bytes of a path, a cookie and a header', async () => {
  const { text } = await get('/bytes.cgi/caf%E9/%C3%A9%2541', { headers: { cookie: 'n=Zo\xeb%41', 'x-a': '\xe9' } });
  const printed = Buffer.from(text.replace(/\s/g, ''), 'hex').toString('latin1');
  assert.equal(printed, '/caf\xe9/\xc3\xa9%41|n=Zo\xeb%41|\xe9|');
});

test("gives a script RFC 3875's variables, and no Proxy header", async () => {
  const env = JSON.parse(
    (await get('/env.js/a%20b/c+d?x=%41', { headers: { proxy: 'http://other.test', 'x-a': '1' } })).text,
  );
  const expected = {
    GATEWAY_INTERFACE: 'CGI/1.1',
    REQUEST_METHOD: 'GET',
    SCRIPT_NAME: '/env.js',
    PATH_INFO: '/a b/c+d',
    PATH_TRANSLATED: `${folder}/www/a b/c+d`,
    QUERY_STRING: 'x=%41',
    REMOTE_ADDR: '127.0.0.1',
    SERVER_PORT: new URL(server.url).port,
    HTTP_X_A: '1',
    HTTP_PROXY: undefined,
    HTTP_COOKIE: undefined,
    SHOP_DB: 'kept',
    cwd: `${folder}/www`,
  };
  assert.deepEqual(Object.fromEntries(Object.keys(expected).map((name) => [name, env[name]])), expected);
});

test('runs TypeScript, NPH scripts and index scripts', async () => {
  assert.equal((await get('/typed.ts')).text, 'typed\n');
  const { status, headers, text } = await get('/nph-own.cgi');
  assert.deepEqual([status, headers['x-a'], text], [418, '1', 'short']);
  assert.equal((await get('/sub?a=1')).headers.location, './sub/?a=1');
  assert.equal((await get('/sub/')).text, '/sub/index.cgi');
});

test('answers for NAME.cgi with the TypeScript that it would be built from', async () => {
  assert.equal((await get('/typed.cgi/more')).text, 'typed\n');
  assert.equal((await get('/absent.cgi')).status, 404);
});

test('shows an edit to an imported file at the next request, and a mistake in it on the error page', async () => {
  const after = (text) => (writeFiles(folder, { 'text.ts': text }), get('/edited.ts'));
  assert.equal((await after('export const text = 1;')).text, '1\n');
  const { status, headers, text } = await after('// <first>\nexport const text = ;');
  assert.deepEqual([status, headers['content-type']], [500, 'text/html; charset=utf-8']);
  assert.match(text, /Unexpected &quot;;&quot;[^]*text\.ts:2:21[^]*&lt;first&gt;[^]*<mark data-line="2">export/);
  assert.equal((await after('export const text = 2;')).text, '2\n');
});

test('shows the error page for a script that dies before it makes a Query, and has the others show theirs', async () => {
  const [early, unparsed, showing] = await Promise.all(
    ['/early.mjs', '/unparsed.cgi', '/showing.js'].map((path) => get(path)),
  );
  assert.deepEqual([early.status, unparsed.status, showing.text], [500, 500, '1\n']);
  assert.match(early.text, /too &lt;early&gt;[^]*<mark data-line="2">throw/);
  assert.match(unparsed.text, /SyntaxError[^]*<mark data-line="2">let = = 1;/);
});

test('serves a local redirect as a GET, and stops a loop of them', async () => {
  const env = JSON.parse((await get('/local.cgi', { method: 'POST', body: 'a=1' })).text);
  assert.deepEqual(
    [env.REQUEST_METHOD, env.PATH_INFO, env.QUERY_STRING, env.CONTENT_LENGTH],
    ['GET', '/moved', 'b=2', undefined],
  );
  assert.equal((await get('/loop.cgi')).status, 500);
});

test('sends pages and browser scripts, and lists only what it would serve', async () => {
  assert.deepEqual([(await get('/page.html')).text, (await get('/static/app.js')).text], ['<p>page', 'browser()']);
  assert.equal((await get('/page.html', { method: 'POST' })).status, 405);
  const { text } = await get('/');
  assert.match(text, /env\.js</);
  assert.doesNotMatch(text, /orders|\.env|link|bak/);
});

test("never sends a script's source, a hidden file or a path outside the folder", async () => {
  const paths = [
    '/env.js~',
    '/env.js.bak',
    '/env.js.txt',
    '/script.txt',
    '/static/tool.js',
    '/orders.log',
    '/.env',
    '/.git/a.txt',
  ];
  paths.push(
    '/node_modules/a/a.txt',
    '/link.txt',
    '/up/outside.txt',
    '/../outside.txt',
    '/%2e%2e/outside.txt',
    '/sub/..%2f..%2foutside.txt',
  );
  paths.push('/env.js%00.txt', '/static/../env.js', '/page.html/x');
  for (const path of paths) assert.deepEqual([path, (await get(path)).status], [path, 404]);
});

test('answers only to names of this machine', async () => {
  assert.equal((await get('/page.html', { headers: { host: 'other.test' } })).status, 403);
});

test("shows a script's failure in the terminal, not in the page", async () => {
  const { status, text } = await get('/fails.cgi');
  assert.deepEqual([status, text.includes('table')], [500, false]);
  assert.equal((await get('/missing.cgi')).status, 500);
  for (const line of [
    'no such \\x1b[2Jtable',
    'premature end of script headers',
    'exited with status 3',
    '/missing.cgi: could not run',
  ]) {
    await until(() => server.output().includes(line), line, 10);
  }
});

test('ends a script whose client has left', async () => {
  const response = await open(`${server.url}/endless.cgi`);
  let pid;
  for await (const chunk of response) if ((pid = Number(chunk))) break;
  await until(() => hasEnded(pid), 'the script to end');
});

test('gives 504 for a silent script, and ends the programs that it started', async (t) => {
  const impatient = await startServe(`${folder}/www`, { args: ['--timeout', '1'] });
  t.after(impatient.stop);
  const responses = await Promise.all(['hangs', 'parent'].map((name) => ask(`${impatient.url}/${name}.cgi`)));
  for (const { status } of responses) assert.equal(status, 504);
  const pid = Number(/child (\d+)/.exec(impatient.output())[1]);
  await until(() => hasEnded(pid), "the script's child to end", 10);
});

test('ends its scripts when it is ended', async () => {
  const own = await startServe(`${folder}/www`);
  const asked = ask(`${own.url}/parent.cgi`).catch(() => {});
  await until(() => /child \d+\n/.test(own.output()), 'the script to start');
  await Promise.all([own.stop(), asked]);
  await until(() => hasEnded(Number(/child (\d+)/.exec(own.output())[1])), "the script's child to end", 10);
});

test('says in one line why it cannot start', async () => {
  const cases = [
    [[`${folder}/none`], 1, /none: no such file or directory/],
    [['--port', new URL(server.url).port], 1, /in use/],
    [['--port', 'x'], 2, /--port takes a whole number/],
    [['--prot'], 2, /Unknown option '--prot'/],
  ];
  for (const [args, expected, message] of cases) {
    const { status, stderr } = await runCli(['serve', ...args]);
    assert.deepEqual([status, stderr.split('\n').length], [expected, 2]);
    assert.match(stderr, message);
  }
});
