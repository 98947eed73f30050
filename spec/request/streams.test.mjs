import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { test } from 'node:test';
import { Query } from 'cgi-simple';
import { ask, FORM } from '../support/http.mjs';
import { postVariables } from '../support/requests.mjs';

async function serve(t, answer) {
  const server = createServer(async (req, res) => res.end(await answer(req).catch(String))).listen(0, '127.0.0.1');
  t.after(() => server.close());
  await once(server, 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}

test('reads an IncomingMessage, and can still answer after refusing it', async (t) => {
  const url = await serve(t, async (req) => {
    const q = await Query.fromRequest(req, { postMax: 10 });
    return q.cgiError() ?? [q.param('a'), q.urlParam('b'), q.cookie('c'), q.remoteAddr()].join();
  });
  const options = { method: 'POST', headers: { ...FORM, cookie: 'c=3' }, chunked: true };
  assert.equal((await ask(`${url}/?b=2`, { ...options, body: 'a=one' })).text, 'one,2,3,127.0.0.1');
  assert.match((await ask(url, { ...options, body: 'a=far+too+long' })).text, /^413 /);
});

test('throws for a body that something else has read', async (t) => {
  const url = await serve(t, async (req) => Query.fromRequest((await req.toArray(), req)));
  assert.match((await ask(url, { method: 'POST', body: 'a=1' })).text, /already read/);
  const request = new Request(url, { method: 'POST', body: 'a=1' });
  await request.text();
  await assert.rejects(Query.fromRequest(request), /already read/);
});

test('refuses a body whose stream breaks', async () => {
  async function* body() {
    yield 'a=1';
    throw new Error('reset');
  }
  const q = await Query.fromRequest({ env: postVariables(FORM), body: body() });
  assert.deepEqual([q.cgiError(), q.param()], ['400 Bad Request: the body ended after 3 bytes', []]);
});

test('stops reading at the declared length', async () => {
  function* endless() {
    for (;;) yield 'a=1&';
  }
  assert.equal((await Query.fromRequest({ env: postVariables(FORM, 7), body: endless() })).queryString(), 'a=1&a=1');
});
