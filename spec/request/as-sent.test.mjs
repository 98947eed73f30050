// Odd clients, and the bytes as they came.
import assert from 'node:assert/strict';
import { describe, it, test } from 'node:test';
import { parseKeywordlist, pragmas, Query, unescapeHTML, urlDecode, urlEncode } from 'cgi-simple';
import { multipart, MULTIPART } from '../support/http.mjs';
import {
  paramsOf,
  post,
  postForm,
  postMultipart,
  postVariables,
  runScript,
  withVariables,
} from '../support/requests.mjs';

const FORM = 'application/x-www-form-urlencoded';
const hex = (bytes) => bytes?.toString('hex');

test('body gives an urlencoded form byte for byte, and nothing for a multipart one', async () => {
  const body = Buffer.from('b=%7e+x&a=\xe9&b=', 'latin1');
  assert.deepEqual((await postForm(body)).body(), body);
  assert.equal((await postMultipart(multipart(['name=a', '1']))).body().length, 0);
});

describe('paramBytes', () => {
  it('unescapes the first value, and keeps its NULs and its charset', async () => {
    const q = await postForm('k%C3%A9y=%00%FF+x&k%C3%A9y=2&empty=');
    q.param('kéy', 'changed');
    assert.deepEqual(
      ['kéy', 'empty', 'none'].map((name) => hex(q.paramBytes(name))),
      ['00ff2078', '', undefined],
    );
    assert.equal(hex(new Query('%95%5C=%93%FA', { charset: 'Shift_JIS' }).paramBytes('表')), '93fa');
  });

  it("reads a part, a raw body, a keyword and the URL's parameters", async () => {
    assert.equal(hex((await postMultipart(multipart(['name=a', Buffer.of(0, 0x80, 13)]))).paramBytes('a')), '00800d');
    assert.equal(hex((await post('image/png', Buffer.of(0x89, 0))).paramBytes('POSTDATA')), '8900');
    assert.equal(hex(new Query('%E9+b').paramBytes('keywords')), 'e9');
    const q = await Query.fromRequest({ env: { ...postVariables(FORM, 3), QUERY_STRING: 'u=%FF' }, body: ['a=1'] });
    assert.equal(q.paramBytes('u'), undefined);
    q.parseQueryString();
    assert.equal(hex(q.paramBytes('u')), 'ff');
  });

  it('gives UTF-8 for a value that no client sent', () => {
    assert.equal(hex(new Query({ a: 'é' }).paramBytes('a')), 'c3a9');
  });
});

test('relativePath keeps the folders of a file, and never leads out of them', async () => {
  for (const [sent, expected] of Object.entries({
    'trip/day 1/é.jpg': 'trip/day 1/é.jpg',
    'trip\\a.jpg': 'trip/a.jpg',
    '../../trip/./..//a.jpg': 'trip/a.jpg',
    '.\0./a.jpg': 'a.jpg',
    '/etc/a.jpg': 'a.jpg',
    '../C:\\Users\\a.jpg': 'a.jpg',
    '\\\\server\\share\\a.jpg': 'a.jpg',
    'trip/..': '',
  })) {
    assert.equal(
      (await postMultipart(multipart([`name=f; filename="${sent}"`, 'x']))).upload('f').relativePath,
      expected,
      sent,
    );
  }
});

describe('a content type', () => {
  const parts = multipart(['name=a', 'é']);
  for (const [type, body] of [
    ['multipart/form-data,boundary=XyZ', parts],
    ['multipart/form-data; charset=utf-8, boundary="XyZ"', parts],
    ['multipart/form-data, multipart/form-data; boundary=XyZ', parts],
    ['multipart/form-data; boundary=XyZ, Multipart/Form-Data; boundary=XyZ', parts],
    ['multipart/form-data; boundary=X,Z', String(parts).replaceAll('XyZ', 'X,Z')],
    ['multipart/form-data; boundary="X, text/Z"', String(parts).replaceAll('XyZ', 'X, text/Z')],
    [`${FORM}; charset=latin1, ${FORM}`, 'a=%E9'],
  ]) {
    it(`is read in ${type}`, async () => assert.deepEqual(paramsOf(await post(type, body)), [['a', ['é']]]));
  }

  it('that is contradicted leaves the body as it is', async () => {
    assert.deepEqual(paramsOf(await post(`${FORM}, application/json`, '{"a":"b=c"}')), [['POSTDATA', ['{"a":"b=c"}']]]);
  });
});

describe('the header of a part', () => {
  for (const [header, expected] of Object.entries({
    "name*=iso-8859-2''%E8; filename=a": ['č', 'a'],
    "name=c; name*=UTF-8'cs'%C4%8D; filename=a": ['č', 'a'],
    'name*0=ab; name*1="c"; filename*1=".txt"; filename*0="100%"': ['abc', '100%.txt'],
    "name=f; filename*0*=utf-8''%E6%97; filename*1*=%A5; filename*2=%41": ['f', '日%41'],
  })) {
    it(`is read in ${header}`, async () => {
      const [{ field, filename }] = (await postMultipart(multipart([header, 'x']))).uploads();
      assert.deepEqual([field, filename], expected);
    });
  }

  it('is refused when a piece of a name is missing', async () => {
    assert.match(
      (await postMultipart(multipart(['name=f; filename*0=a; filename*2=c', 'x']))).cgiError(),
      /^400 .*pieces/,
    );
  });

  it('may say attachment, in a form', async () => {
    const file = '--XyZ\r\nContent-Disposition: Attachment; name=f; filename=a\r\n\r\nx\r\n';
    assert.equal((await postMultipart(file + multipart(['name=a', '1']))).upload('f').text(), 'x');
    assert.match((await postMultipart(`${file}--XyZ--`)).cgiError(), /^400 .*no part is labelled form-data/);
  });
});

test('a part outside the boundaries is refused, in whatever pieces it comes, and a preamble is not', async () => {
  const good = String(multipart(['name=a', '1'], ['name=b', '2']));
  const read = (body) =>
    Query.fromRequest({
      env: postVariables(MULTIPART),
      body: Array.from(Buffer.from(body), (byte) => Buffer.of(byte)),
    });
  for (const body of [
    `\ufeff${good}`,
    good.slice(1),
    good.replace('XyZ', 'Xyz'),
    `${good}--Other\r\ncontent-disposition: form-data`,
  ]) {
    for (const q of [await read(body), await postMultipart(body)])
      assert.match(q.cgiError(), /^400 .*outside its boundaries/);
  }
  assert.deepEqual((await read(`This is a MIME message.\r\n${good}Bye`)).param(), ['a', 'b']);
});

test('with splitSemicolons off, a semicolon is data everywhere', async () => {
  const options = { splitSemicolons: false, semicolons: true };
  const q = await withVariables({ QUERY_STRING: 'a=1;_charset_=none&b=2' }, options);
  assert.deepEqual([q.param('a'), q.urlParam('a'), String(q.paramBytes('a'))], Array(3).fill('1;_charset_=none'));
  assert.equal(q.queryString(), 'a=1%3B_charset_%3Dnone&b=2');
  assert.deepEqual(new Query('a;b', options).keywords(), ['a;b']);
});

describe('a refusal reaches the error log', () => {
  const LINE =
    'cgi-simple: a request was refused, and the script never called cgiError(): 413 Content Too Large: the body is over 1 bytes; raise postMax\n';
  const logOf = async (code) => (await runScript(code, { env: postVariables(FORM, 3), input: 'a=1' })).stderr;

  it('once, if the script never asks', async () => {
    assert.equal(await logOf('Query.fromEnv({ postMax: 1 }).param(); new Query(); process.exit()'), LINE);
  });

  it('in a server, when the Query is disposed of', async () => {
    const code = `Query.fromRequest({ env: process.env }, { postMax: 1 }).then((q) => (q[Symbol.dispose](), console.error('later')))`;
    assert.equal(await logOf(code), `${LINE}later\n`);
  });

  it('and not if it asks, or has set onError to silent', async () => {
    const logs = await Promise.all([
      logOf('const q = Query.fromEnv({ postMax: 1 }); setTimeout(() => new Query(q).cgiError())'),
      logOf("Query.fromEnv({ postMax: 1, onError: 'silent' })"),
      logOf("require('cgi-simple/host').handle(() => {}, { postMax: 1, onError: 'silent' })"),
    ]);
    assert.deepEqual(logs, ['', '', '']);
  });
});

test('COOKIE counts when HTTP_COOKIE is empty', async () => {
  assert.equal((await withVariables({ HTTP_COOKIE: '', COOKIE: 'id=7' })).rawCookie(), 'id=7');
});

test('a missing value is empty to every function that escapes or unescapes', () => {
  const q = new Query('');
  for (const missing of [undefined, null]) {
    for (const call of [urlEncode, urlDecode, unescapeHTML])
      assert.deepEqual([call(missing), q[call.name](missing)], ['', '']);
    assert.deepEqual(parseKeywordlist(missing), []);
  }
});

test('takes the other spellings of pragmas that Perl does', () => {
  assert.deepEqual(pragmas('-newstyle_url', '-no_undef_param', '-npheader'), {
    semicolons: true,
    noUndefParams: true,
    nph: true,
  });
  assert.deepEqual(pragmas('-oldstyle_url', '-unique_headers'), { semicolons: false, headersOnce: true });
});
