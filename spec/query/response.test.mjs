import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Cookie, Query } from 'cgi-simple';
import { withVariables } from '../support/requests.mjs';

const lines = (block) => block.split('\r\n').filter((line) => line !== '' && !line.startsWith('Date: '));

test('no argument can start a header line of its own', () => {
  const q = new Query('');
  for (const ending of ['\r\nX: 1', '\nX: 1', '\rX: 1', '\0', '\r\n\r\n']) {
    const text = `200 a${ending}`;
    for (const key of ['type', 'status', 'cookie', 'expires', 'charset', 'attachment', 'target', 'p3p', 'x-note']) {
      assert.throws(() => q.header({ [key]: text }), TypeError, key);
    }
    const others = [
      () => q.header({ [text]: 1 }),
      () => q.redirect(text),
      () => q.multipartInit(text),
      () => q.multipartStart(text),
      () => q.charset(text),
    ];
    for (const call of others) assert.throws(call, TypeError);
  }
});

test('any other key is a header, with a line for each item of a list', () => {
  const header = new Query('').header({
    type: '',
    cacheControl: 'private',
    '-x_note': [1, 2],
    lastModified: new Date(0),
    etag: undefined,
  });
  assert.deepEqual(lines(header), [
    'Cache-control: private',
    'X-note: 1',
    'X-note: 2',
    'Last-modified: Thu, 01 Jan 1970 00:00:00 GMT',
  ]);
});

test('only text types get a charset', () => {
  const typeOf = (type) => lines(new Query('').header(type))[0].slice('Content-Type: '.length);
  assert.equal(typeOf('text/csv'), 'text/csv; charset=utf-8');
  for (const type of ['image/png', 'application/json', 'text/plain; charset=koi8-r']) assert.equal(typeOf(type), type);
});

test('an attachment has an ASCII name, and the exact one where they differ', () => {
  const disposition = (attachment) =>
    lines(new Query('').header({ attachment }))[0].slice('Content-Disposition: '.length);
  assert.equal(disposition('a "b".csv'), 'attachment; filename="a \\"b\\".csv"');
  assert.equal(disposition("l'été.csv"), `attachment; filename="l'_t_.csv"; filename*=UTF-8''l%27%C3%A9t%C3%A9.csv`);
  assert.equal(disposition('%41'), `attachment; filename="%41"; filename*=UTF-8''%2541`);
});

test('a redirect takes a status, escapes what a URL cannot hold, and defaults to this URL', async () => {
  const q = await withVariables({ HTTP_HOST: 'shop.test', SCRIPT_NAME: '/a.cgi', QUERY_STRING: 'a=1' });
  assert.deepEqual(lines(q.redirect('/é x?a=%41', 303)), ['Status: 303 See Other', 'Location: /%C3%A9%20x?a=%41']);
  assert.deepEqual(lines(q.redirect()), ['Status: 302 Found', 'Location: http://shop.test/a.cgi?a=1']);
});

test("a client's Host header or path cannot turn url() into another site", async () => {
  const q = await withVariables({
    HTTP_HOST: 'shop.test@other.test/"',
    SERVER_NAME: 'shop.test',
    SCRIPT_NAME: '',
    PATH_INFO: '//other.test/"',
  });
  assert.equal(q.selfUrl(), 'http://shop.test//other.test/%22');
  assert.equal(new URL(q.url({ absolute: true, path: true }), 'http://shop.test/').host, 'shop.test');
});

test('each server push has a boundary of its own', () => {
  const [first, second] = [new Query(''), new Query('')];
  assert.throws(() => first.multipartEnd(), /multipartInit/);
  assert.notEqual(first.multipartInit(), second.multipartInit());
  assert.match(first.multipartFinal(), /^\r\n--[\da-f]{32}--\r\n$/);
});

test('a cookie writes every attribute, and reads back', () => {
  const attributes = {
    domain: 'shop.test',
    path: '/a',
    expires: 1,
    maxAge: '+1h',
    secure: 1,
    httpOnly: true,
    sameSite: 'none',
    priority: 'high',
    partitioned: true,
  };
  const text = String(new Cookie({ name: 'a b', value: { é: 'x&y' }, ...attributes }));
  assert.equal(
    text,
    'a%20b=%C3%A9&x%26y; domain=shop.test; path=/a; expires=Thu, 01-Jan-1970 00:00:01 GMT; max-age=3600; secure; HttpOnly; SameSite=None; Priority=High; Partitioned',
  );
  assert.deepEqual(Cookie.parse(text.split(';')[0])['a b'].values(), ['é', 'x&y']);
  assert.equal(Cookie.parse('a=1').constructor, undefined);
});

test('a cookie that browsers would drop or misread throws', () => {
  const make = (options) => String(new Cookie({ name: 'a', value: 1, ...options }));
  assert.ok(make({ value: 'x'.repeat(4095) }));
  assert.throws(() => make({ value: 'x'.repeat(4096) }), /4097 bytes/);
  for (const options of [
    { path: '/; secure' },
    { domain: 'é.test' },
    { sameSite: 'lux' },
    { maxAge: 'soon' },
    { name: '' },
    { value: undefined },
  ]) {
    assert.throws(() => make(options), TypeError);
  }
});
