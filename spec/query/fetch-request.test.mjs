import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { describe, it, test } from 'node:test';
import { Query } from 'cgi-simple';
import { FORM, multipart, MULTIPART } from '../support/http.mjs';
import { postMultipart, postVariables, runScript, withVariables } from '../support/requests.mjs';

const SCRIPT = { HTTP_HOST: 'shop.test', SCRIPT_NAME: '/s.cgi' };
const requestFor = async (env, options) => (await withVariables({ ...SCRIPT, ...env }, options)).request();

describe('request() has the exact bytes of a multipart body, in whatever pieces it came,', () => {
  const head = (more) => `Content-Disposition: form-data; ${more}\r\n`;
  for (const [title, text] of Object.entries({
    'with fields and files': multipart(
      ['name=a', Buffer.from('é\0\xff\r\n--Xy\r\n', 'latin1')],
      ['name=f; filename=f', Buffer.concat([randomBytes(300), Buffer.from('\r\n--Xy\r')])],
      ['name=none; filename=""', ''],
      ['name=unnamed; filename=""', 'x'],
      ['name=empty; filename=e', ''],
      ['name=a', ''],
    ),
    'with a preamble, padding and an epilogue': `hi\r\n--XyZ \t\r\n${head('name=a')}X: 1\r\n\r\n1\r\n--XyZ-- \r\nbye`,
    'with a part that shares its blank line': `--XyZ\r\n${head('name=a')}\r\n--XyZ\r\n${head('name=b')}\r\n2\r\n--XyZ--`,
    'with no part': '--XyZ--\r\n',
  })) {
    it(title, async () => {
      const bytes = Buffer.from(text);
      for (const size of [1, 2, 7, 64, bytes.length]) {
        const body = Array.from({ length: Math.ceil(bytes.length / size) }, (_, i) =>
          bytes.subarray(i * size, (i + 1) * size),
        );
        const q = await Query.fromRequest({ env: postVariables(MULTIPART), body }, { uploads: true });
        q.deleteAll();
        const request = q.request();
        assert.deepEqual(Buffer.from(await request.arrayBuffer()), bytes, `in pieces of ${size}`);
        assert.deepEqual([...request.headers.keys()], ['content-length', 'content-type']);
      }
    });
  }
});

test('request() fails where it has no body to give', async () => {
  const body = multipart(['name=f; filename=f', 'x']);
  const [closed, refused] = [await postMultipart(body), await postMultipart(body, { uploads: false })];
  const request = closed.request();
  closed[Symbol.dispose]();
  await assert.rejects(request.text(), /upload is closed/);
  assert.throws(() => refused.request(), { code: 'UPLOADS_OFF' });
  const { stderr } = await runScript("new Query('b=2').request()", { env: postVariables(FORM, 3), input: 'a=1' });
  assert.match(stderr, /does not have the body/);
});

test("request() keeps the client's spelling of the path that the server chose", async () => {
  for (const [env, expected, options] of [
    [{ PATH_INFO: '/@a,b', REQUEST_URI: '/s.cgi/@a,b' }, '/s.cgi/@a,b'],
    [{ PATH_INFO: '/a/b\\#', REQUEST_URI: '/s.cgi/a%2Fb\\#?#', QUERY_STRING: '#' }, '/s.cgi/a%2Fb%5C%23?%23'],
    [{ PATH_INFO: '/a?', REQUEST_URI: '/shop/a%3F' }, '/s.cgi/a%3F'],
    [{ PATH_INFO: '/@a', REQUEST_URI: '/shop/@a?x', QUERY_STRING: 'id=1&x' }, '/shop/@a?x', { rewrite: true }],
    [{ REQUEST_URI: '/s.cgi', QUERY_STRING: 'a=1', SERVER_SOFTWARE: 'TOMCAT' }, '/s.cgi?a=1', { rewrite: true }],
  ]) {
    assert.equal((await requestFor(env, options)).url, `http://shop.test${expected}`);
  }
});

test('request() has the headers as bytes, and none that the client did not send', async () => {
  const env = { HTTP_X_NOTE: '日', HTTP_PROXY: 'x', CONTENT_TYPE: '', REDIRECT_HTTP_AUTHORIZATION: 'Bearer 1' };
  assert.deepEqual(Object.fromEntries((await requestFor(env)).headers), {
    authorization: 'Bearer 1',
    host: 'shop.test',
    'x-note': '\xe6\x97\xa5',
  });
});

test('request() refuses with 400 a method or a host that fetch does not allow', async () => {
  for (const env of [{ REQUEST_METHOD: 'TRACE' }, { HTTP_HOST: 'shop.test:99999' }]) {
    await assert.rejects(requestFor(env), { name: 'CgiError', status: 400 });
  }
});

test('on the command line, request() is a GET with the arguments', async () => {
  const { stdout } = await runScript("process.argv = ['', '/s.js', 'a=1']; console.log(new Query().request().url)");
  assert.equal(stdout, 'http://localhost/s.js?a=1\n');
});
