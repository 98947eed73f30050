import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { createGunzip } from 'node:zlib';
import { toFetchHandler, toNodeListener } from 'cgi-simple/host';
import compression from 'compression';
import express from 'express';
import { tempFolder, writeFiles } from '../support/files.mjs';
import { ask, FORM, open } from '../support/http.mjs';
import { until } from '../support/processes.mjs';

async function serve(t, listener) {
  const server = http.createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  t.after(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

/** A script that prints until it is told that the client has gone. */
function flood() {
  const state = { pieces: 0, done: false };
  state.script = async (q) => {
    q.print(q.header());
    do q.print(Buffer.alloc(100_000));
    while ((await q.flush()) && ++state.pieces < 5000);
    state.done = true;
  };
  return state;
}

test('node:http: a stalled body gets 408', async (t) => {
  const { port } = new URL(await serve(t, toNodeListener(assert.fail, { timeout: 100 })));
  const socket = net.connect(port, '127.0.0.1');
  socket.write('POST / HTTP/1.1\r\nHost: x\r\nContent-Length: 9\r\n\r\na=');
  assert.match(String(Buffer.concat(await socket.toArray())), /^HTTP\/1.1 408 /);
});

test('node:http: a stalled reader holds the script back and is cut off, and a slow script is not', async (t) => {
  const state = flood();
  (await open(await serve(t, toNodeListener(state.script, { timeout: 300 })))).on('error', () => {});
  await until(() => state.done, 'the script to be told');
  assert.ok(state.pieces < 500, `${state.pieces} pieces`);
  const slow = toNodeListener(async (q) => (await sleep(200), q.print(q.header(), 'late')), { timeout: 20 });
  assert.equal((await ask(await serve(t, slow))).text, 'late');
});

test('node:http: a failure in the middle of a response breaks it off', async (t) => {
  const url = await serve(
    t,
    toNodeListener(async (q) => (q.print(q.header(), 'begun'), await q.flush(), assert.fail('expected'))),
  );
  await assert.rejects(ask(url), { code: 'ECONNRESET' });
});

test('node:http: the Proxy header and headers with underscores make no variables', async (t) => {
  const url = await serve(
    t,
    toNodeListener((q) => q.print(q.header(), q.http().sort().join())),
  );
  assert.equal(
    (await ask(url, { headers: { proxy: 'x', x_user: 'root', 'x-a': '1' } })).text,
    'HTTP_CONNECTION,HTTP_HOST,HTTP_X_A',
  );
});

test("Express: keeps middleware's cookies, and fails clearly after a body parser", async (t) => {
  const listener = toNodeListener((q) => q.print(q.header({ cookie: 'b=2', 'x-powered-by': 'tea' })));
  const app = express().use((_, response, next) => (response.cookie('a', '1'), next()));
  const url = await serve(t, app.use(express.urlencoded()).use(listener));
  const { headers } = await ask(url);
  assert.deepEqual([headers['set-cookie'], headers['x-powered-by']], [['a=1; Path=/', 'b=2'], 'tea']);
  assert.equal((await ask(url, { method: 'POST', headers: FORM, body: 'a=1' })).status, 500);
});

const compressed = async (t, script) =>
  open(await serve(t, express().use(compression(), toNodeListener(script))), {
    headers: { 'accept-encoding': 'gzip' },
  });

test('Express: what is flushed passes through compression at once', async (t) => {
  let text = '';
  const response = await compressed(t, async (q) => {
    q.print(q.header(), 'first');
    await q.flush();
    await until(() => text === 'first', 'the client to read');
    q.print(' second');
  });
  for await (const chunk of response.pipe(createGunzip())) text += chunk;
  assert.deepEqual([response.headers['content-encoding'], text], ['gzip', 'first second']);
});

test('Express: behind compression a reader that pauses holds the script back, and then gets it all', async (t) => {
  const piece = randomBytes(100_000);
  let [sent, seen] = [0, -1];
  const response = await compressed(t, async (q) => {
    q.print(q.header());
    for (; sent < 200; sent++) await (q.print(piece), q.flush());
  });
  while (seen !== sent) await ((seen = sent), sleep(200));
  assert.ok(sent < 200, `${sent} pieces`);
  assert.equal(Buffer.concat(await response.pipe(createGunzip()).toArray()).length, 20_000_000);
});

test('sendFile arrives whole at a slow reader, and through middleware that keeps what it is given', async (t) => {
  const content = randomBytes(12_000_000);
  const listener = toNodeListener((q) => q.sendFile(`${folder}/a`));
  const folder = writeFiles(tempFolder(), { a: content });
  const slow = await open(await serve(t, listener));
  await sleep(200);
  assert.ok(Buffer.concat(await slow.toArray()).equals(content));
  const kept = [];
  const keeping = (request, response) => {
    const write = response.write.bind(response);
    listener(request, Object.assign(response, { write: (chunk) => (kept.push(chunk), write(chunk)) }));
  };
  await ask(await serve(t, keeping));
  assert.ok(Buffer.concat(kept).equals(content));
});

test('a file that is handed to a proxy leaves no length that the response does not have', async (t) => {
  const script = (q) => q.print(q.header({ 'X-Accel-Redirect': '/private/a', contentLength: 6 }));
  const { status, headers } = await ask(await serve(t, toNodeListener(script)));
  assert.deepEqual([status, headers['x-accel-redirect'], headers['content-length']], [200, '/private/a', '0']);
  const response = await toFetchHandler(script)(new Request('http://localhost/'));
  assert.deepEqual([response.status, response.headers.get('content-length')], [200, null]);
});

test('fetch: a script waits for its reader, and is told when it cancels or stalls', async () => {
  for (const cancels of [true, false]) {
    const state = flood();
    const response = await toFetchHandler(state.script, { timeout: cancels ? 0 : 100 })(
      new Request('http://localhost/'),
    );
    if (cancels) await sleep(50).then(() => response.body.cancel());
    await until(() => state.done, 'the script to be told');
    assert.equal(state.pieces, 0);
  }
});

test('fetch: an aborted request rejects, and a stalled body gets 408', async () => {
  const controller = new AbortController();
  const pending = toFetchHandler(() => sleep(50))(new Request('http://localhost/', { signal: controller.signal }));
  controller.abort(new Error('left'));
  await assert.rejects(pending, /left/);
  const stalled = new Request('http://localhost/', { method: 'POST', body: new ReadableStream(), duplex: 'half' });
  assert.equal((await toFetchHandler(assert.fail, { timeout: 20 })(stalled)).status, 408);
});

test('fetch: the URL gives the scheme, the host and the path', async () => {
  const handler = toFetchHandler((q) => q.print(q.header(), q.selfUrl(), ' ', q.pathInfo()), { scriptName: '/app' });
  assert.equal(
    await (await handler(new Request('https://shop.test:8443/app/a+b?x=1'))).text(),
    'https://shop.test:8443/app/a+b?x=1 /a+b',
  );
});

test('a mistake in the options throws at once', () => {
  assert.throws(() => toNodeListener(() => {}, { postmax: 1 }), /no option postmax/);
  assert.throws(() => toFetchHandler(() => {}, { timeout: -1 }), /timeout/);
  assert.throws(() => toFetchHandler({}), /The script must be a function/);
});
