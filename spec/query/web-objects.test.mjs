// JSON, FormData and Response: how other libraries take a request from us, and give an answer.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import { describe, it } from 'node:test';
import { gzipSync } from 'node:zlib';
import { toFetchHandler } from 'cgi-simple/host';
import { createSessions, memoryStore } from 'cgi-simple/session';
import { createClient } from 'cgi-simple/testing';
import { multipart } from '../support/http.mjs';
import { until } from '../support/processes.mjs';
import { post, postMultipart, postVariables, runScript } from '../support/requests.mjs';

describe('json', () => {
  it('reads the body under any type, and as UTF-8 on a Latin-1 site', async () => {
    for (const type of ['application/json', 'text/plain;charset=UTF-8', 'application/x-www-form-urlencoded']) {
      assert.deepEqual((await post(type, '\ufeff{"a":"é+%41\\u0000"}', { charset: 'latin1' })).json(), {
        a: 'é+%41\0',
      });
    }
  });

  it('throws 400 for a broken or absent body, and the refusal of a refused one', async () => {
    for (const [body, code, status] of [
      ['{"a":', 'MALFORMED_JSON', 400],
      ['', 'MALFORMED_JSON', 400],
      ['"too long"', 'POST_MAX', 413],
    ]) {
      const q = await post('application/json', body, { postMax: 5 });
      assert.throws(() => q.json(), { name: 'CgiError', code, status });
    }
  });

  it('that is broken and uncaught is answered with 400 by a bare script too', async () => {
    const { stdout } = await runScript('new Query().json()', { env: postVariables('application/json', 1), input: '{' });
    assert.match(stdout, /^Status: 400 Bad Request: the body is not JSON\r\n/);
  });

  it('is sent as UTF-8 on any site, and only if it is JSON', async () => {
    const send = (...args) => createClient((q) => q.sendJson(...args), { charset: 'latin1' }).get();
    const { body, headers } = await send('é日', { '-type': 'application/problem+json' });
    assert.deepEqual([String(body), headers.get('content-type')], ['"é日"', 'application/problem+json']);
    for (const value of [undefined, Promise.resolve(1), 1n]) assert.equal((await send(value)).status, 500);
  });
});

describe('formData', () => {
  it('gives the values, and each upload as a File that outlives the request', async () => {
    const q = await postMultipart(
      multipart(
        ['name=a', '1'],
        ['name=f; filename=x\r\nContent-Type: a/b', 'one'],
        ['name=f', 'text'],
        ['name=f; filename=x', 'two'],
        ['name=none; filename=""', ''],
      ),
    );
    const data = q.formData();
    q[Symbol.dispose]();
    const show = async ([name, value]) => [
      name,
      value instanceof File ? [value.name, value.type, await value.text()] : value,
    ];
    assert.deepEqual(await Promise.all([...data].map(show)), [
      ['a', '1'],
      ['f', ['x', 'a/b', 'one']],
      ['f', 'text'],
      ['f', ['x', 'text/plain', 'two']],
      ['none', ''],
    ]);
  });

  it('reads a large upload only when asked, and then whole by every way', async () => {
    const content = randomBytes(2_000_000);
    const q = await postMultipart(multipart(['name=f; filename=x', content]), { postMax: -1 });
    const ways = [
      (file) => file,
      (file) => new Blob([file]),
      (file) => file.slice(0),
      (file) => new Response(file),
      async (_, data) => (await new Response(data).formData()).get('f'),
    ];
    for (const way of ways) {
      const data = q.formData();
      assert.ok(content.equals(Buffer.from(await (await way(data.get('f'), data)).arrayBuffer())), String(way));
    }
    const unread = q.formData().get('f');
    q[Symbol.dispose]();
    assert.equal(unread.size, content.length);
    await assert.rejects(async () => unread.text(), /upload is closed/);
  });

  it('is never an empty form for a refused request', async () => {
    const q = await postMultipart(multipart(['name=f; filename=x', '1']), { uploads: false });
    assert.throws(() => q.formData(), { code: 'UPLOADS_OFF' });
  });
});

describe('a returned Response', () => {
  const answer = (script) => createClient(script).get();

  it('keeps its status, with or without a body or a Location', async () => {
    for (const [response, status] of [
      [new Response(null), 200],
      [new Response('a', { headers: { location: '/a' } }), 200],
      [Response.redirect('http://shop.test/', 307), 307],
      [Response.error(), 500],
    ]) {
      assert.equal((await answer(() => response)).status, status);
    }
  });

  it("gets the session's cookie", async () => {
    const sessions = createSessions({ store: memoryStore() });
    const client = createClient(async (q) => {
      const session = await sessions.open(q);
      session.param('count', (session.param('count') ?? 0) + 1);
      return Response.json(session.param('count'));
    });
    assert.deepEqual([(await client.get()).text, (await client.get()).text], ['1', '2']);
  });

  it('is not meant by a script that has printed', async () => {
    assert.equal(
      (await answer(async (q) => (q.print(q.header(), 'printed'), new Response('returned')))).text,
      'printed',
    );
  });

  it('from fetch loses the encoding that fetch has undone', async (t) => {
    const server = http.createServer((_, response) =>
      response.setHeader('Content-Encoding', 'gzip').end(gzipSync('passed on')),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');
    t.after(() => server.close().closeAllConnections());
    const { text, headers } = await answer(() => fetch(`http://127.0.0.1:${server.address().port}`));
    assert.deepEqual([text, headers.get('content-encoding')], ['passed on', null]);
  });

  it('is streamed at the pace of the client, and cancelled when it leaves', async () => {
    const state = { pulls: 0, cancelled: false };
    const endless = new ReadableStream({
      pull: (controller) => (state.pulls++, controller.enqueue(new Uint8Array(50_000))),
      cancel: () => (state.cancelled = true),
    });
    await (await toFetchHandler(() => new Response(endless))(new Request('http://localhost/'))).body.cancel();
    await until(() => state.cancelled, 'the stream to be cancelled');
    assert.ok(state.pulls < 10, `${state.pulls} pulls`);
  });
});
