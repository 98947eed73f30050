import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { describe, test } from 'node:test';
import { cli, fixture, tempFolder, writeFiles } from '../support/files.mjs';
import { cleanEnv, run, runCli } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';
import { HEAD, post } from './record-support.mjs';

const BINARY = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
const ECHO = `printf '${HEAD}'; cat`;

const entriesIn = (file) =>
  fs
    .readFileSync(file, 'utf8')
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));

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
    assert.match(stderr, /r.jsonl:1: skipping a line that a full disk or a crash cut short/);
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
      [/is inside .*www, which visitors can reach/, 's.sh', 'www/r.jsonl', 'www/t.cgi'],
    ]) {
      assert.match((await runCli(['record', script, '--to', to, '-o', output], { cwd })).stderr, message);
    }
    assert.deepEqual(
      [fs.readFileSync(`${cwd}/s.sh`, 'utf8'), fs.readdirSync(`${cwd}/www`)],
      [ECHO, ['index.html', 's.cgi']],
    );
  });
});
