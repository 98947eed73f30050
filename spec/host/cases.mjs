// One table of cases, which every host must pass.
import assert from 'node:assert/strict';
import { createHash, randomBytes, randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { after, before, describe, it } from 'node:test';
import { tempFolder, writeFiles } from '../support/files.mjs';
import { ask, FORM, MULTIPART, multipart, open } from '../support/http.mjs';
import { until } from '../support/processes.mjs';

/** A 500 says nothing of its cause, except under `serve`, which is for development. */
function assertFailure({ status, text }, server, label) {
  if (server.showsErrors) assert.deepEqual([status, text.slice(0, 15)], [500, '<!doctype html>'], label);
  else assert.deepEqual([status, text], [500, '500 Internal Server Error\n'], label);
}

/** Each case gets `get(action, options)`, and the server. */
const cases = {
  async 'reads the query, the path info, a cookie and a header'(get) {
    const { text } = await get('echo/caf%C3%A9%20x?a=1&a=Zo%C3%AB&b=x+y', {
      headers: { cookie: 'x=1; id=42', 'x-note': 'hi' },
    });
    assert.deepEqual(JSON.parse(text), {
      method: 'GET',
      params: { a: ['1', 'Zoë'], b: ['x y'] },
      url: '/shop.cgi',
      pathInfo: '/echo/café x',
      cookie: '42',
      header: 'hi',
      uploads: [],
    });
  },
  async 'knows its own URL, port included'(get, server) {
    assert.equal(JSON.parse((await get('url')).text), `${server.url}/shop.cgi`);
  },
  async 'keeps nothing of the request before'(get) {
    await get('echo?a=1', { headers: { cookie: 'id=42', 'x-note': 'hi' } });
    const { params, cookie, header } = JSON.parse((await get('echo')).text);
    assert.deepEqual([params, cookie, header], [{}, undefined, undefined]);
  },
  async 'reads a form, with a length or chunked'(get, { needsLength }) {
    for (const chunked of [false, true]) {
      const { status, text } = await get('echo?u=1', {
        method: 'POST',
        headers: FORM,
        body: 'a=1&b=%E6%97%A5',
        chunked,
      });
      if (chunked && needsLength) assert.equal(status, 411);
      else assert.deepEqual(JSON.parse(text).params, { a: ['1'], b: ['日'] }, `chunked: ${chunked}`);
    }
  },
  async 'reads a PUT that is no form, and a POST with no body'(get) {
    const put = await get('echo', { method: 'PUT', headers: { 'content-type': 'application/json' }, body: '{"a":1}' });
    assert.deepEqual(JSON.parse(put.text).params, { PUTDATA: ['{"a":1}'] });
    assert.deepEqual(JSON.parse((await get('echo', { method: 'POST' })).text).params, {});
  },
  async 'takes an upload whole'(get) {
    const content = randomBytes(2_000_000);
    const body = multipart(['name="a"', '1'], ['name="f"; filename="é.bin"', content]);
    const { params, uploads } = JSON.parse((await get('echo', { method: 'POST', headers: MULTIPART, body })).text);
    assert.deepEqual(params, { a: ['1'], f: ['é.bin'] });
    assert.deepEqual(uploads, [['é.bin', content.length, createHash('sha1').update(content).digest('hex')]]);
  },
  async 'tells a refused visitor the limit, and the error log the option'(get, server) {
    const headers = { ...FORM, connection: 'keep-alive' };
    const many = await get('echo', { method: 'POST', headers, body: 'a=1&'.repeat(10_001) });
    assert.deepEqual(
      [many.status, many.text],
      [413, '413 Content Too Large: You sent more values than the limit of 10000. Send fewer at a time.\n'],
    );
    await until(() => server.errorLog().includes('raise limits.params'), 'the advice in the log');
    assert.equal(many.headers['cache-control'], 'no-store');
    assert.equal((await get('echo', { method: 'POST', headers, body: 'a'.repeat(3_000_001) })).status, 413);
    assert.equal((await get('echo', { method: 'POST', headers: MULTIPART, body: '--XyZ\r\nbroken' })).status, 400);
  },
  async 'sends the status and other headers'(get) {
    const { status, headers, text } = await get('status');
    assert.deepEqual(
      [status, headers['x-note'], headers['content-type'], text],
      [402, 'hi', 'text/plain; charset=utf-8', 'pay'],
    );
    assert.equal(headers.status, undefined);
  },
  async 'redirects, and takes a bare Location for a 302'(get) {
    const [redirect, bare] = [await get('redirect'), await get('location')];
    assert.equal(redirect.status, 303);
    assert.match(redirect.headers.location, /\/next\?a=1$/);
    assert.deepEqual([bare.status, bare.headers.location], [302, 'http://other.test/x']);
  },
  async 'keeps repeated Set-Cookie lines apart'(get) {
    assert.deepEqual((await get('cookies')).headers['set-cookie'], [
      'a=1; path=/',
      'b=2; path=/; expires=Sun, 09-Sep-2001 01:46:40 GMT',
    ]);
  },
  async 'understands NPH output'(get) {
    const { status, text } = await get('nph');
    assert.deepEqual([status, text], [404, 'nph']);
  },
  async 'sends no body for HEAD or 204'(get) {
    const [head, empty] = [await get('status', { method: 'HEAD' }), await get('empty')];
    assert.deepEqual(
      [head.status, head.headers['x-note'], head.text, empty.status, empty.text],
      [402, 'hi', '', 204, ''],
    );
  },
  async 'writes text in the declared charset, and large bytes exactly'(get) {
    assert.deepEqual((await get('latin1')).bytes, Buffer.from('Zoë', 'latin1'));
    const expected = Buffer.concat(Array.from({ length: 300 }, (_, i) => Buffer.alloc(10_001, i)));
    assert.ok((await get('large')).bytes.equals(expected));
  },
  async 'sends the bytes of a header as they were printed'(get) {
    const { headers } = await get('accents');
    assert.equal(
      Buffer.from(headers['content-disposition'], 'latin1').toString(),
      'inline; filename="počet\u010a.pdf"',
    );
  },
  async 'reads and sends JSON, and answers broken JSON with 400'(get) {
    const send = (body) => get('json', { method: 'POST', headers: { 'content-type': 'application/json' }, body });
    const [good, broken] = [await send('["é"]'), await send('[')];
    assert.deepEqual(
      [good.status, good.headers['content-type'], good.text],
      [201, 'application/json', '{"got":["é"]}'],
    );
    assert.deepEqual([broken.status, broken.text], [400, '400 Bad Request: the body is not JSON\n']);
  },
  async 'gives a large upload as a File'(get) {
    const content = randomBytes(1_500_000);
    const body = multipart(['name="e"; filename="e"', 'before'], ['name="f"; filename="a.bin"', content]);
    const { text } = await get('formData', { method: 'POST', headers: MULTIPART, body });
    assert.deepEqual(JSON.parse(text), ['a.bin', content.length, createHash('sha1').update(content).digest('hex')]);
  },
  async 'gives a fetch Request with the exact body, of a small or a large upload too'(get, server) {
    // Node's own parser fails if the boundary's three letters appear anywhere in a file.
    const content = (size) => randomBytes(size).map((byte) => (byte === 0x58 ? 0 : byte));
    const upload = (size) => multipart(['name="a"', 'é'], ['name="f"; filename="a.bin"', content(size)]);
    for (const [type, body, size] of [
      [FORM, Buffer.from('a=%e9;b'), null],
      [MULTIPART, upload(10), 10],
      [MULTIPART, upload(1_500_000), 1_500_000],
    ]) {
      const { text } = await get('request/@a?x=%E9', { method: 'PUT', headers: { ...type, 'x-note': 'hi' }, body });
      const hash = createHash('sha1').update(body).digest('hex');
      assert.deepEqual(JSON.parse(text), ['PUT', `${server.url}/shop.cgi/request/@a?x=%E9`, 'hi', hash, size]);
    }
  },
  async 'sends a file whole, in part, or not again'(get) {
    const content = randomBytes(700_000);
    const action = `file?name=a.pdf&root=${writeFiles(tempFolder(), { 'a.pdf': content })}`;
    const { status, headers, bytes } = await get(action);
    assert.deepEqual([status, headers['content-type'], bytes.equals(content)], [200, 'application/pdf', true]);
    const part = await get(action, { headers: { range: 'bytes=100000-', 'if-range': headers.etag } });
    assert.deepEqual([part.status, part.bytes.equals(content.subarray(100_000))], [206, true]);
    assert.equal((await get(action, { headers: { 'if-none-match': headers.etag } })).status, 304);
    const head = await get(action, { method: 'HEAD' });
    assert.deepEqual([head.status, head.headers.etag, head.text], [200, headers.etag, '']);
  },
  async 'sends a Response that the script returns'(get) {
    const { status, headers, text } = await get('response');
    assert.deepEqual([status, headers['set-cookie'], text], [202, ['a=1', 'b=2'], 'Zoë']);
  },
  async 'puts console.log into the response in its place, or not at all'(get) {
    assert.match((await get('logs')).text, /^a(b\nc)?d$/);
  },
  async 'streams while the script runs'(_, server) {
    const signal = `${tempFolder()}/go`;
    let text = '';
    for await (const chunk of await open(`${server.url}/shop.cgi/stream?until=${signal}`)) {
      text += chunk;
      fs.writeFileSync(signal, '');
    }
    assert.equal(text, `${'first'.padEnd(70_000)}second`);
  },
  async 'turns a throw into a plain 500 and a line in the error log, and lives on'(get, server) {
    const mark = randomUUID();
    assertFailure(await get(`throws?mark=${mark}`), server);
    await until(() => server.errorLog().includes(`Error: secret ${mark}`), 'the error in the log');
    assert.equal((await get('echo')).status, 200);
  },
  async 'gives a 500 for a rejection, and for output that is no response'(get, server) {
    for (const action of ['rejects', 'headless', 'silent', 'tooLong']) {
      assertFailure(await get(action), server, action);
    }
  },
  async "sends cgiDie's own page"(get) {
    assert.match((await get('dies')).text, /<h1>Out of &lt;tea&gt;<\/h1>/);
  },
  async 'keeps overlapping requests apart, under cgi-simple/standard too'(get) {
    const numbers = [0, 1, 2, 3];
    const answers = await Promise.all(
      numbers.map((n) => get(`standard?n=${n}&wait=${90 - n * 30}`, { headers: { cookie: `id=c${n}` } })),
    );
    assert.deepEqual(
      answers.map(({ text }) => text),
      numbers.map((n) => `${n}c${n}`),
    );
  },
  async 'refuses a bare new Query()'(get) {
    assert.match((await get('bare?a=1')).text, /use the Query that is passed to your script/);
  },
};

export function describeHost({ name, options, start }) {
  describe(name, options, () => {
    let server;
    before(async () => (server = await start()));
    after(() => server?.stop());
    const get = (action, request) => ask(`${server.url}/shop.cgi/${action}`, request);
    for (const [title, check] of Object.entries(cases)) it(title, { timeout: 60_000 }, () => check(get, server));
  });
}
