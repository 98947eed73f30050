import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { describe, test } from 'node:test';
import { Capture } from '../../bin/recorder/capture.ts';
import { cli, fixture, tempFolder, writeFiles } from '../support/files.mjs';
import { ask, FORM, multipart, MULTIPART } from '../support/http.mjs';
import { cleanEnv, run, runCli } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';
import { startServe } from '../support/web-servers.mjs';

const BINARY = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
const HEAD = 'Content-Type: a/b\n\n';
const ECHO = `printf '${HEAD}'; cat`;

const entriesIn = (file) =>
  fs
    .readFileSync(file, 'utf8')
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
const post = (body) => ({ REQUEST_METHOD: 'POST', SCRIPT_NAME: '/s.cgi', CONTENT_LENGTH: String(body.length) });

async function wrap(code, ...flags) {
  const cwd = writeFiles(tempFolder(), { 's.sh': code, 'www/index.html': '' });
  const made = await runCli(['record', 's.sh', '--to', 'r.jsonl', '--output', 'www/s.cgi', ...flags], { cwd });
  assert.deepEqual([made.status, made.stderr], [0, '']);
  const [wrapper, file] = [path.join(cwd, 'www/s.cgi'), path.join(cwd, 'r.jsonl')];
  return { cwd, wrapper, file, send: (input, env) => run(wrapper, [], { input, env: { ...post(input), ...env } }) };
}

describe('the wrapper', () => {
  test('passes and records every byte, the error output and the exit status', async () => {
    const { send, file } = await wrap(`${ECHO}; echo why >&2; exit 3`);
    const { status, bytes, stderr } = await send(BINARY, { HTTP_COOKIE: 'a=1', DB_PASSWORD: 'private' });
    assert.deepEqual([status, bytes, stderr], [3, Buffer.concat([Buffer.from(HEAD), BINARY]), 'why\n']);
    const [{ request, response }] = entriesIn(file);
    assert.deepEqual(
      [request.postData.text, response._head, response.content.text],
      [BINARY.toString('base64'), HEAD, BINARY.toString('base64')],
    );
    assert.deepEqual(request.headers.find(({ name }) => name === 'cookie').value, 'a=1');
    assert.doesNotMatch(fs.readFileSync(file, 'utf8'), /private/);
    assert.equal(fs.statSync(file).mode & 0o777, 0o600);
  });

  test(
    'passes variables and arguments that are not UTF-8, or look like flags',
    needs('/proc/self/environ'),
    async () => {
      const { wrapper, file } = await wrap(`printf '${HEAD}'; printf '%s|' "$PATH_INFO" "$@"`);
      const line = `PATH_INFO=$(printf '/\\351') exec "$0" --help "$(printf '\\353 $x')" '' -- -h`;
      const { bytes } = await run('sh', ['-c', line, wrapper], { env: { REQUEST_METHOD: 'GET' } });
      assert.equal(bytes.toString('latin1'), `${HEAD}/\xe9|--help|\xeb $x||--|-h|`);
      assert.equal(entriesIn(file)[0].request.url, 'http://localhost/%E9');
    },
  );

  test('streams, and ends the response when the script does, though it works on', async () => {
    const wait = (name) => `until [ -e ${name} ]; do sleep 0.02; done`;
    const { cwd, wrapper, file } = await wrap(`printf '${HEAD}one'; ${wait('a')}; printf two; exec >&-; ${wait('b')}`);
    // Its input stays open, as under some servers.
    const child = spawn(wrapper, { env: { ...cleanEnv, ...post('x') } });
    const exited = once(child, 'exit');
    child.stdin.write('x');
    assert.equal(String(await once(child.stdout, 'data')), `${HEAD}one`);
    writeFiles(cwd, { a: '' });
    await once(child.stdout, 'end');
    assert.equal(entriesIn(file)[0].response.content.text, 'onetwo');
    writeFiles(cwd, { b: '' });
    assert.deepEqual(await exited, [0, null]);
  });

  test("passes the server's signal on", async () => {
    const { wrapper, file } = await wrap(`trap 'exit 7' TERM; printf '${HEAD}'; while :; do sleep 0.02; done`);
    const child = spawn(wrapper, { env: { ...cleanEnv, REQUEST_METHOD: 'GET' } });
    await once(child.stdout, 'data');
    child.kill();
    assert.deepEqual([await once(child, 'exit'), fs.existsSync(file)], [[7, null], false]);
  });

  test('records a body at --max-body, and still serves one past it', async () => {
    const { send, file } = await wrap(`printf '${HEAD}'; wc -c; printf "$HTTP_MORE"`, '--max-body', '100');
    assert.equal((await send('x'.repeat(100))).stderr, '');
    for (const [side, size, env] of [
      ['request', 101],
      ['request', 300_000, { CONTENT_LENGTH: '', HTTP_TRANSFER_ENCODING: 'chunked' }],
      ['response', 1, { HTTP_MORE: 'y'.repeat(100) }],
    ]) {
      const { stdout, stderr } = await send('x'.repeat(size), env);
      assert.match(stdout, new RegExp(`\n *${size}\n${env?.HTTP_MORE ?? ''}$`));
      assert.equal(stderr, `cgi-simple: not recorded: the ${side} is over 100 bytes (--max-body)\n`);
    }
    assert.equal(entriesIn(file).length, 1);
  });

  test('loses only the record when there is no room, and replay says so', async () => {
    const { cwd, wrapper, send } = await wrap(ECHO);
    const input = 'x'.repeat(5000);
    const full = await run('sh', ['-c', 'ulimit -f 2; exec "$0"', wrapper], { input, env: post(input) });
    assert.deepEqual([full.status, full.stdout], [0, HEAD + input]);
    assert.match(full.stderr, /^cgi-simple: not recorded: .*there was room for only/);
    await send('later');
    const { stdout, stderr } = await runCli(['replay', 'r.jsonl', 's.sh'], { cwd });
    assert.match(stderr, /r.jsonl:1: passing over a line that a full disk or a crash cut short/);
    assert.match(stdout, /1 the same/);
  });

  test('of format 1 still records, and runs the script when the package is gone', async () => {
    const cwd = writeFiles(tempFolder(), { 'shop.sh': ECHO });
    const sample = fs.readFileSync(fixture('formats/record-wrapper-1.cgi'), 'utf8');
    const here = sample.replace('/usr/bin/node', process.execPath).replace(/\/srv\/shop|\/var\/lib\/shop/g, cwd);
    writeFiles(cwd, { 'gone.cgi': here, 'shop.cgi': here.replace(/^cli=.*/m, `cli='${cli}'`) });
    const send = (name) => run(path.join(cwd, name), [], { input: 'password=x', env: post('password=x') });
    assert.equal((await send('shop.cgi')).stdout, `${HEAD}password=x`);
    assert.equal(entriesIn(path.join(cwd, 'shop.jsonl'))[0].request.postData.text, 'password=OMITTED_password_');
    const { stdout, stderr } = await send('gone.cgi');
    assert.equal(stdout, `${HEAD}password=x`);
    assert.match(stderr, /not recorded: .* is gone/);
  });

  test('is not written over a script, around a wrapper, or beside its recording', async () => {
    const { cwd } = await wrap(ECHO);
    for (const [message, script, to, output] of [
      [/s.sh exists and is not a wrapper/, 's.sh', '/r.jsonl', 's.sh'],
      [/is a wrapper already/, 'www/s.cgi', 'r.jsonl', 'www/t.cgi'],
      [/lies under .*www, which is served/, 's.sh', 'www/r.jsonl', 'www/t.cgi'],
    ]) {
      assert.match((await runCli(['record', script, '--to', to, '-o', output], { cwd })).stderr, message);
    }
    assert.deepEqual(
      [fs.readFileSync(`${cwd}/s.sh`, 'utf8'), fs.readdirSync(`${cwd}/www`)],
      [ECHO, ['index.html', 's.cgi']],
    );
  });
});

/** Gives the text of the recording, and the lines for the error log. */
function capture({
  file = `${tempFolder()}/r.jsonl`,
  input = '',
  output = HEAD,
  variables,
  fields = [],
  headers = [],
}) {
  const log = [];
  const settings = { file, maxBody: 10_000, omit: { fields, headers } };
  const copy = new Capture(settings, { ...post(Buffer.from(input)), ...variables }, (line) => log.push(line));
  copy.add('request', Buffer.from(input));
  copy.add('response', Buffer.from(output));
  copy.save();
  return { log, text: fs.existsSync(file) ? fs.readFileSync(file, 'utf8') : undefined };
}

describe('the recording', () => {
  test('is refused under the document root, even by way of a link', () => {
    const cwd = writeFiles(tempFolder(), { 'www/logs/x': '' });
    fs.symlinkSync(`${cwd}/www/logs`, `${cwd}/private`);
    for (const name of ['DOCUMENT_ROOT', 'CONTEXT_DOCUMENT_ROOT']) {
      const { log, text } = capture({ file: `${cwd}/private/r.jsonl`, variables: { [name]: `${cwd}/www/` } });
      assert.deepEqual([text, /which is served/.test(log)], [undefined, true]);
    }
    assert.deepEqual(capture({ file: `${cwd}/www2`, variables: { DOCUMENT_ROOT: `${cwd}/www` } }).log, []);
  });

  test('is made private, and is never a link or some other file', () => {
    const cwd = writeFiles(tempFolder(), { open: '', notes: 'mine', elsewhere: '' });
    fs.symlinkSync(`${cwd}/elsewhere`, `${cwd}/link`);
    capture({ file: `${cwd}/open` });
    assert.equal(fs.statSync(`${cwd}/open`).mode & 0o777, 0o600);
    assert.deepEqual(capture({ file: `${cwd}/link` }), { text: '', log: [`not recorded: ${cwd}/link: is a link`] });
    assert.equal(capture({ file: `${cwd}/notes` }).text, 'mine');
  });

  test('keeps output that is no response', () => {
    const { response } = JSON.parse(capture({ output: 'oops' }).text);
    assert.deepEqual([response.status, response.content.text], [500, 'oops']);
    assert.match(response._error, /premature end/);
  });

  const secret = 'hunter & <2>';
  for (const [where, input, variables] of [
    ['a form', 'a=kept&p%77=hunter+%26+%3C2%3E'],
    [
      'a multipart form',
      multipart(['name="a"', 'kept'], ['name="pw"', secret], ['name="pw"; filename="f"', 'hunter']),
      { CONTENT_TYPE: MULTIPART['content-type'] },
    ],
    [
      'JSON',
      JSON.stringify({ a: 'kept', user: [{ pw: secret }], pw: { old: 'hunter' } }),
      { CONTENT_TYPE: 'application/json' },
    ],
    [
      'the URL',
      '',
      {
        QUERY_STRING: 'a=kept;pw=hunter+%26+%3C2%3E',
        REQUEST_URI: '/s?pw=hunter',
        HTTP_REFERER: 'http://a.test/?pw=hunter',
      },
    ],
  ]) {
    test(`leaves out a field in ${where}, and its echo`, () => {
      const output = `Location: /next?pw=hunter%20%26%20%3C2%3E\n${HEAD}<input value="hunter &amp; &lt;2&gt;">`;
      const { text } = capture({ input, output, variables, fields: ['pw'] });
      assert.doesNotMatch(text, /hunter|base64/);
      assert.match(text, /kept/);
      assert.equal(JSON.parse(text).response.content.text, '<input value="OMITTED_pw_">');
    });
  }

  test('leaves out a header, both ways', () => {
    const output = `Set-Cookie: hunter\r\nX-Kept: 1\r\n${HEAD}`;
    const { text } = capture({ output, variables: { HTTP_X_KEY: 'hunter' }, headers: ['x-key', 'set-cookie'] });
    assert.doesNotMatch(text, /hunter/);
    assert.equal(JSON.parse(text).response._head, `X-Kept: 1\r\n${HEAD}`);
  });

  test('does without a request in which a field that is to be left out might hide', () => {
    const { text, log } = capture({
      input: '{"pw":"hunter',
      variables: { CONTENT_TYPE: 'application/json' },
      fields: ['pw'],
    });
    assert.deepEqual([text, log.length, /hunter/.test(log)], [undefined, 1, false]);
  });
});

test('serve --record makes a recording that replays, with --fill for what it left out', async (t) => {
  const login = `printf '${HEAD}'; form=$(cat); [ "$form" = pw=sesame ] && echo "Welcome, $form" || echo No`;
  const cwd = writeFiles(tempFolder(), { 'www/login.sh': login, 'www/a.css': '' });
  const inside = await runCli(['serve', 'www', '--record', 'www/r.txt'], { cwd });
  assert.match(inside.stderr, /which is served/);
  const server = await startServe(`${cwd}/www`, { args: ['--record', `${cwd}/r.jsonl`, '--omit-field', 'pw'] });
  t.after(server.stop);
  await ask(`${server.url}/a.css`);
  const { text } = await ask(`${server.url}/login.sh/in`, { method: 'POST', headers: FORM, body: 'pw=sesame' });
  assert.equal(text, 'Welcome, pw=sesame\n');
  assert.doesNotMatch(fs.readFileSync(`${cwd}/r.jsonl`, 'utf8'), /sesame/);
  assert.match(
    (await runCli(['replay', 'r.jsonl', 'www'], { cwd })).stdout,
    /1 different[^]*give its value with --fill/,
  );
  assert.match(
    (await runCli(['replay', 'r.jsonl', 'www', '--fill', 'pw=sesame'], { cwd })).stdout,
    /^Sent 1 .*1 the same/,
  );
});
