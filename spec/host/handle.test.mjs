import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { connect, request } from '../support/fastcgi.mjs';
import { project } from '../support/files.mjs';
import { freePort, runNode, startServer, until } from '../support/processes.mjs';
import { needs, which } from '../support/programs.mjs';

const folder = project();
let count = 0;
function script(body, rest = '') {
  const file = `${folder}/s${count++}.mjs`;
  fs.writeFileSync(
    file,
    `import * as host from 'cgi-simple/host';\nimport { Query } from 'cgi-simple';\n${rest}\n${body}`,
  );
  return file;
}
const GET = { GATEWAY_INTERFACE: 'CGI/1.1', REQUEST_METHOD: 'GET', QUERY_STRING: 'a=1' };
const HEAD = 'Content-Type: text/html; charset=utf-8\r\n\r\n';

test('on the command line it takes arguments, and shows the output as it is', async () => {
  const file = script("host.handle((q) => q.print(q.param('a'), later));\nconst later = '!';");
  assert.equal((await runNode([file, 'a=1'])).stdout, '1!');
});

test('on the command line a failure shows, and sets the exit status', async () => {
  const { status, stderr } = await runNode([script("host.handle(() => { throw new Error('boom'); });")]);
  assert.equal(status, 1);
  assert.match(stderr, /Error: boom/);
});

test('reads a body from a connected socket, whether or not the server has closed its end', async () => {
  const file = script('host.handle((q) => q.print(q.header(), q.queryString()));');
  const env = { REQUEST_METHOD: 'POST', CONTENT_TYPE: 'application/x-www-form-urlencoded', CONTENT_LENGTH: '3' };
  assert.equal((await runNode([file], { env, input: 'a=1' })).stdout, `${HEAD}a=1`);
});

test('under CGI, console.log keeps its place and process.exit() loses nothing', async () => {
  const file = script(
    "host.handle((q) => { q.print(q.header(), 'a'); console.log('b'); q.print('c'); process.exit(); });",
  );
  assert.equal((await runNode([file], { env: GET })).stdout, `${HEAD}ab\nc`);
});

test('under CGI, a throw from a timer is a 500 too', async () => {
  const file = script(
    "host.handle((q) => new Promise(() => { q.print(q.header()); setTimeout(() => { throw new Error('x'); }); }));",
  );
  assert.match((await runNode([file], { env: GET })).stdout, /^Status: 500 /);
});

test('a script named nph- gets an HTTP status line', async () => {
  const file = script("host.handle((q) => q.print(q.header('text/html', 404)));");
  assert.match(
    (await runNode([file], { env: { ...GET, SCRIPT_NAME: '/nph-a.cgi' } })).stdout,
    /^HTTP\/1.1 404 Not Found\r\n/,
  );
});

test('output after the end of the response is reported', async () => {
  const file = script("host.handle((q) => { q.print(q.header()); setTimeout(() => q.print('late')); });");
  const { stdout, stderr } = await runNode([file], { env: GET });
  assert.equal(stdout, HEAD);
  assert.match(stderr, /after the response had ended/);
});

const RESIDENT = `setInterval(() => {}, 1000);
  let early;
  try { early = new Query().rawCookie(); } catch (error) { early = error.message; }
  await host.handle(async (q) => {
    if (q.param('stray')) { Promise.reject(new Error('stray')); setTimeout(() => { throw new Error('timer'); }); }
    if (q.param('slow')) { console.log('waiting'); await new Promise((resolve) => process.once('SIGTERM', () => setTimeout(resolve, 100))); }
    q.print(q.header(), JSON.stringify({ early, cookie: process.env.HTTP_COOKIE, own: process.env.SHOP_DB }));
  });
  console.log('after the last request');`;

async function spawnFastCgi(t, address, flags) {
  const env = { ...GET, HTTP_COOKIE: 'first=visitor', SHOP_DB: 'kept' };
  const server = await startServer(
    which('spawn-fcgi'),
    ['-n', ...flags, '--', process.execPath, script(RESIDENT)],
    address.port ?? address,
    { env },
  );
  t.after(server.stop);
  const client = await connect(address);
  const ask = async (query) => {
    client.send(request(1, { ...GET, QUERY_STRING: query }));
    return JSON.parse((await client.response(1)).stdout.slice(HEAD.length));
  };
  return { server, ask };
}

test(
  "under FastCGI it forgets the first request's variables, and survives stray errors",
  needs('spawn-fcgi'),
  async (t) => {
    const { server, ask } = await spawnFastCgi(t, `${folder}/data/a`, ['-s', `${folder}/data/a`]);
    const { early, cookie, own } = await ask('stray=1');
    assert.match(early, /no request to read/);
    assert.deepEqual([cookie, own], [undefined, 'kept']);
    await until(() => /stray[^]*timer/.test(server.output()), 'both errors in the log');
    assert.equal((await ask('')).own, 'kept');
  },
);

test(
  'on a TCP socket, SIGTERM finishes the request under way and then ends the process',
  needs('spawn-fcgi'),
  async (t) => {
    const port = await freePort();
    const { server, ask } = await spawnFastCgi(t, { port }, ['-a', '127.0.0.1', '-p', port]);
    const answer = ask('slow=1');
    await until(() => server.output().includes('waiting'), 'the script to start');
    server.child.kill('SIGTERM');
    assert.equal((await answer).own, 'kept');
    assert.deepEqual(await server.exited, [0, null]);
    assert.match(server.output(), /after the last request/);
  },
);

test('listenFastCGI replaces the socket of a killed process', async () => {
  const path = `${folder}/data/b`;
  const file = script(
    `await host.listenFastCGI(() => {}, { path: '${path}' }); console.log('listening'); process.kill(process.pid, 'SIGKILL');`,
  );
  await runNode([file]);
  assert.ok(fs.statSync(path).isSocket());
  assert.equal((await runNode([file])).stdout, 'listening\n');
});
