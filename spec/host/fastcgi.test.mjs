import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { setImmediate as turn } from 'node:timers/promises';
import { Query } from 'cgi-simple';
import { listenFastCGI } from 'cgi-simple/host';
import { begin, connect, pairs, record, request, stream, TYPES } from '../support/fastcgi.mjs';
import { tempFolder } from '../support/files.mjs';
import { multipart } from '../support/http.mjs';

const get = (query = '') => ({ REQUEST_METHOD: 'GET', QUERY_STRING: query });
const post = (body, type = 'application/x-www-form-urlencoded') => ({
  REQUEST_METHOD: 'POST',
  CONTENT_TYPE: type,
  CONTENT_LENGTH: String(body.length),
});
const echo = (q) => q.print(q.header('text/plain'), q.queryString());
const answer = (text) => `Content-Type: text/plain; charset=utf-8\r\n\r\n${text}`;

function gate() {
  let open;
  return { promise: new Promise((resolve) => (open = resolve)), open };
}

async function start(t, script = echo, options = {}) {
  const server = await listenFastCGI(script, { path: `${tempFolder()}/s`, supervise: false, ...options });
  const client = await connect(server.address);
  t.after(() => (client.socket.destroy(), server.close()));
  return { server, client };
}

test('answers with these exact bytes, and closes a connection that is not kept', async (t) => {
  const { client } = await start(t, (q) => q.print('A: b\n\nhi'));
  const chunks = [];
  client.socket.on('data', (chunk) => chunks.push(chunk));
  client.send(request(258, get(), { keep: false }));
  await client.closed;
  const expected = [record(6, 258, 'A: b\r\n\r\nhi', 6), record(6, 258), record(3, 258, Buffer.alloc(8))];
  assert.deepEqual(Buffer.concat(chunks), Buffer.concat(expected));
});

test('serves one request after another on a kept connection', async (t) => {
  const { client } = await start(t);
  for (const body of ['a=1', 'b=2', 'c=3']) {
    client.send(request(1, post(body), { body }));
    assert.equal((await client.response(1)).stdout, answer(body));
  }
});

test('reads records that are split at any byte, and streams that are split into any records', async (t) => {
  const { client } = await start(t, (q) => q.print(q.header('text/plain'), q.queryString(), q.http('long').length));
  const variables = { ...post('a=1&b=2'), HTTP_LONG: 'x'.repeat(130) };
  const bytes = request(1, variables, { body: 'a=1&b=2', size: 50 });
  for (let at = 1; at < bytes.length; at++) {
    await new Promise((resolve) => client.socket.write(bytes.subarray(0, at), resolve));
    await turn();
    client.send(bytes.subarray(at));
    assert.equal((await client.response(1)).stdout, answer('a=1&b=2130'), `split at ${at}`);
  }
  client.send(request(1, variables, { body: 'a=1&b=2', size: 1 }));
  assert.equal((await client.response(1)).stdout, answer('a=1&b=2130'));
});

test('interleaves requests on one connection, and answers in the order that they finish', async (t) => {
  const slow = gate();
  const { client } = await start(t, async (q) => (q.param('slow') && (await slow.promise), echo(q)));
  client.send(
    request(1, post('slow=1'), { body: 'sl', unfinished: true }),
    request(2, post('b=2'), { body: 'b', unfinished: true }),
  );
  client.send(record(TYPES.stdin, 1, 'ow=1'), record(TYPES.stdin, 2, '=2'));
  assert.equal((await client.response(2)).stdout, answer('b=2'));
  slow.open();
  assert.equal((await client.response(1)).stdout, answer('slow=1'));
});

test('an abort ends the request, closes its uploads, and leaves the connection usable', async (t) => {
  const [running, resumed, done] = [gate(), gate(), gate()];
  const script = async (q) => {
    if (!q.upload('f')) return echo(q);
    running.open();
    await resumed.promise;
    done.open(q);
  };
  const { client } = await start(t, script, { uploads: true });
  const body = multipart(['name="f"; filename="a"', 'data']);
  client.send(request(1, post(body, 'multipart/form-data; boundary=XyZ'), { body }));
  await running.promise;
  client.send(record(TYPES.abort, 1));
  assert.deepEqual(await client.response(1), { stdout: '', stderr: '', appStatus: 0, protocolStatus: 0 });
  resumed.open();
  const q = await done.promise;
  assert.throws(() => q.upload('f').bytes(), /closed/);
  assert.equal(q.print('for nobody'), false);
  client.send(request(1, get('a=1')));
  assert.equal((await client.response(1)).stdout, answer('a=1'));
});

test('answers management records, and ignores records of no active request', async (t) => {
  const { client } = await start(t);
  client.send(
    record(TYPES.stdin, 9, 'stray'),
    record(TYPES.getValues, 0, pairs({ FCGI_MPXS_CONNS: '', OTHER: '' })),
    record(77, 0),
  );
  assert.deepEqual(await client.management(), { type: 10, content: pairs({ FCGI_MPXS_CONNS: '1' }) });
  assert.deepEqual(await client.management(), { type: 11, content: Buffer.from([77, 0, 0, 0, 0, 0, 0, 0]) });
});

test('refuses another role, and one request more than a connection may carry', async (t) => {
  const { client } = await start(t);
  client.send(begin(1, { role: 2 }));
  assert.equal((await client.response(1)).protocolStatus, 3);
  client.send(...Array.from({ length: 1025 }, (_, i) => begin(i + 1)));
  assert.equal((await client.response(1025)).protocolStatus, 2);
  client.send(record(TYPES.params, 1024, pairs(get('a=1'))), record(TYPES.params, 1024));
  assert.equal((await client.response(1024)).stdout, answer('a=1'));
});

test('takes variables at maxVariableBytes, and gives 431 one byte past it', async (t) => {
  const { client } = await start(t, echo, { maxVariableBytes: pairs(get('a=1')).length });
  client.send(request(1, get('a=12')), request(2, get('a=1')));
  assert.match((await client.response(1)).stdout, /^Status: 431 [^]*limit of 36 bytes/);
  assert.equal((await client.response(2)).stdout, answer('a=1'));
});

test('joins repeated headers, and decodes variables that are not UTF-8', async (t) => {
  const { client } = await start(t, (q) =>
    q.print(q.header('text/plain'), q.cookie().join(), q.pathInfo(), q.param('n')),
  );
  const latin1 = (text) => Buffer.from(text, 'latin1');
  const cookies = ['a=1', 'b=2'].map((cookie) => ['HTTP_COOKIE', cookie]);
  client.send(request(1, [...Object.entries(get(latin1('n=Zoë'))), ...cookies, ['PATH_INFO', latin1('/é')]]));
  assert.equal((await client.response(1)).stdout, answer('a,b/éZoë'));
});

test('hangs up on bytes that are not FastCGI, and serves the next connection', async (t) => {
  const { client, server } = await start(t);
  const bad = [
    [Buffer.from('GET / HTTP/1.1\r\n\r\n')],
    [begin(1), begin(1)],
    [begin(1), record(4, 1, [9, 9, 65]), record(4, 1)],
  ];
  for (const records of bad) {
    const other = await connect(server.address);
    other.send(...records);
    await other.closed;
  }
  client.send(request(1, get('a=1')));
  assert.equal((await client.response(1)).stdout, answer('a=1'));
});

test('refuses a body that is too large without waiting for it, and one that ends early', async (t) => {
  const { client } = await start(t);
  client.send(
    request(1, { ...post(''), CONTENT_LENGTH: '102401' }, { unfinished: true }),
    request(2, post('a=1234'), { body: 'a=1' }),
  );
  assert.match((await client.response(1)).stdout, /^Status: 413 /);
  assert.match((await client.response(2)).stdout, /^Status: 400 .*ended after 3 of 6 bytes/);
});

test('times out stalled variables, a stalled body and a silent connection, but not a slow script', async (t) => {
  const slow = gate();
  const { client, server } = await start(t, async (q) => (await slow.promise, echo(q)), { timeout: 500 });
  client.send(
    request(1, get('a=1')),
    request(2, post('a=1234'), { body: 'a=', unfinished: true }),
    begin(3),
    ...stream(4, 3, 'x'),
  );
  assert.match((await client.response(2)).stdout, /^Status: 408 /);
  assert.match((await client.response(3)).stdout, /^Status: 408 /);
  await (
    await connect(server.address)
  ).closed;
  slow.open();
  assert.equal((await client.response(1)).stdout, answer('a=1'));
});

test('flush() holds a script back for a stalled reader, who is then cut off', async (t) => {
  const done = gate();
  const script = async (q) => {
    let pieces = 0;
    q.print(q.header());
    do q.print(Buffer.alloc(100_000));
    while ((await q.flush()) && ++pieces < 1000);
    done.open(pieces);
  };
  const { client } = await start(t, script, { timeout: 300 });
  client.socket.pause();
  client.send(request(1, get()));
  assert.ok((await done.promise) < 100);
});

test('a failure in the middle of a response hangs up, so that the client can tell', async (t) => {
  const { client } = await start(t, async (q) => {
    q.print(q.header(), 'begun');
    await q.flush();
    throw new Error('late');
  });
  client.send(request(1, get()));
  assert.equal(await client.response(1), 'closed');
});

test('logs a failure as one line that a client cannot break', async (t) => {
  const { client } = await start(t, (q) => assert.fail(q.param('a')));
  client.send(request(1, { ...get('a=x%0Aforged%1B[2J'), PATH_INFO: '/\r\n' }));
  assert.match((await client.response(1)).stderr, /^cgi-simple: GET \/\\r\\n: AssertionError[^\0-\x1f]*\n$/);
});

test('close() lets a request under way finish', async (t) => {
  const [running, slow] = [gate(), gate()];
  const { client, server } = await start(t, async (q) => (running.open(), await slow.promise, echo(q)));
  client.send(request(1, get('a=1')));
  await running.promise;
  const closed = server.close();
  await assert.rejects(connect(server.address), { code: 'ENOENT' });
  slow.open();
  assert.equal((await client.response(1)).stdout, answer('a=1'));
  await closed;
});

test('a socket gets its mode, and takes the place of no live socket and no other file', async (t) => {
  const { server } = await start(t, echo, { mode: 0o600 });
  assert.equal(fs.statSync(server.address).mode & 0o777, 0o600);
  fs.writeFileSync(`${server.address}.txt`, 'mine');
  for (const path of [server.address, `${server.address}.txt`])
    await assert.rejects(listenFastCGI(echo, { path }), { code: 'EADDRINUSE' });
  await assert.rejects(listenFastCGI(echo, {}), /either a path or a port/);
  await assert.rejects(listenFastCGI(echo, { path: `/tmp/${'x'.repeat(120)}` }), /at most 103 bytes/);
});

test('a port is on loopback, and honours FCGI_WEB_SERVER_ADDRS', async (t) => {
  t.after(() => delete process.env.FCGI_WEB_SERVER_ADDRS);
  for (const [allowed, served] of [
    ['127.0.0.2, 127.0.0.1', true],
    ['127.0.0.2', false],
  ]) {
    process.env.FCGI_WEB_SERVER_ADDRS = allowed;
    const { client, server } = await start(t, echo, { path: undefined, port: 0 });
    assert.equal(server.address.address, '127.0.0.1');
    client.send(request(1, get()));
    assert.equal((await client.response(1)) !== 'closed', served);
  }
});

test("in a resident process, a made-up Query sees none of the process's variables", async (t) => {
  await start(t);
  assert.throws(() => new Query(), /no request to read under FastCGI/);
  assert.equal(new Query('a=1').env('PATH'), undefined);
});
