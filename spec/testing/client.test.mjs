import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { Cookie, Query } from 'cgi-simple';
import { createClient } from 'cgi-simple/testing';

const echo = (q) => q.print(q.header(), `${q.requestMethod()} ${q.pathInfo()} ${q.queryString()}`);

test('sends fields in the URL or the body, as the method needs', async () => {
  const client = createClient(echo);
  assert.equal((await client.get('?a=1', { fields: { b: [2, 'é'] } })).text, 'GET  a=1&b=2&b=%C3%A9');
  assert.equal((await client.post('script.cgi/x?u=1', { fields: { a: 1 } })).text, 'POST /x a=1');
  assert.equal((await client.request('', { method: 'put', body: '{}' })).text, 'PUT  PUTDATA=%7B%7D');
});

test('sends files, and closes them when the request ends', async () => {
  let kept;
  const script = (q) =>
    q.print(q.header(), (kept = q.uploads()).map((file) => `${file.filename} ${file.type} ${file.text()}`).join());
  const files = {
    f: [
      { filename: 'a"é.txt', content: 'A', type: 'text/plain' },
      { filename: 'b', content: Buffer.from('B') },
    ],
  };
  assert.equal(
    (await createClient(script, { uploads: true }).post('', { files })).text,
    'a"é.txt text/plain A,b application/octet-stream B',
  );
  assert.throws(() => kept[0].bytes(), /closed/);
});

test('keeps cookies as a browser does', async () => {
  const script = (q) => q.print(q.header({ cookie: q.multiParam('set') }), q.rawCookie());
  const client = createClient(script, { url: 'http://www.shop.test/a/b.cgi' });
  const set = [
    'root=1; path=/',
    'near=2',
    'far=3; path=/c',
    'tls=4; secure',
    'wide=5; domain=.shop.test; path=/',
    'alien=6; domain=other.test',
  ];
  await client.get('', { fields: { set } });
  assert.equal((await client.get()).text, 'near=2; root=1; wide=5');
  assert.equal((await client.get('https://www.shop.test/a/x')).text, 'near=2; tls=4; root=1; wide=5');
  assert.equal((await client.get('http://shop.test/ab')).text, 'wide=5');
  await client.get('', {
    fields: { set: ['near=; max-age=0', 'root=; path=/; expires=Thu, 01-Jan-1970 00:00:01 GMT'] },
  });
  client.setCookie(new Cookie({ name: 'own', value: 'a b' }));
  assert.deepEqual([(await client.get()).text, client.cookie('own')], ['wide=5; own=a%20b', 'a b']);
});

test('follows redirects when asked, on its own origin', async () => {
  const client = createClient((q) =>
    q.urlParam('to') ? q.print(q.redirect(q.urlParam('to'), Number(q.urlParam('as')))) : echo(q),
  );
  const post = (query, follow) => client.post(query, { fields: { a: 1 }, follow });
  assert.equal((await post('?to=?done=1&as=303')).status, 303);
  assert.equal((await post('?to=?done=1&as=303', true)).text, 'GET  done=1');
  assert.equal((await post('?to=?done=1&as=307', true)).text, 'POST  a=1');
  assert.equal((await post('?to=http://other.test/&as=303', true)).status, 303);
  await assert.rejects(createClient((q) => q.print(q.redirect())).get('', { follow: true }), /20 redirects/);
});

test('gives the error behind a 500, and throws for a response that broke off', async () => {
  const { status, errorLog } = await createClient(() => assert.fail('boom')).get();
  assert.equal(status, 500);
  assert.match(errorLog[0], /boom/);
  await assert.rejects(
    createClient(async (q) => (echo(q), await new Promise(setImmediate), await sleep(5), assert.fail('late'))).get(),
    /broke off.*late/,
  );
});

test('runs onRefusal in place of the script', async () => {
  const onRefusal = (q) => q.print(q.header({ status: q.cgiError() }), 'Too much');
  const { status, text } = await createClient(assert.fail, { postMax: 2, onRefusal }).post('', { body: 'abc' });
  assert.deepEqual([status, text], [413, 'Too much']);
});

test('passes variables and headers, and decodes the declared charset', async () => {
  const script = (q) =>
    q.print(q.header({ charset: 'koi8-r' }), q.remoteUser(), Cookie.fetch().a.value(), new Query(q).http('x-a'));
  const response = await createClient(script).get('', {
    env: { REMOTE_USER: 'я' },
    headers: { Cookie: 'a=1', 'X-A': 'ж' },
  });
  assert.deepEqual([response.text, response.body.length], ['я1ж', 3]);
});

test("keeps the script's name for a path outside it, as a server that rewrites URLs does", async () => {
  const client = createClient((q) => q.sendJson([q.scriptName(), q.pathInfo()]));
  assert.deepEqual((await client.get('/admin')).json(), ['/script.cgi', '/admin']);
});

test('says what came in place of JSON', async () => {
  const response = await createClient(() => assert.fail('boom')).get();
  assert.throws(() => response.json(), /not JSON. Its status is 500.*boom/s);
});
