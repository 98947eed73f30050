import assert from 'node:assert/strict';
import { describe, it, test } from 'node:test';
import { Query } from 'cgi-simple';
import { listenFastCGI, toFetchHandler } from 'cgi-simple/host';
import { createClient } from 'cgi-simple/testing';
import fc from 'fast-check';
import { connect, request } from '../support/fastcgi.mjs';
import { run } from '../support/processes.mjs';
import { paramsOf, post, script, withVariables } from '../support/requests.mjs';

const printed = (charset, answer) => createClient(answer, { charset }).get();
const latin1 = ({ body }) => body.toString('latin1');

describe('a page', () => {
  for (const [charset, text, bytes] of [
    ['ISO-8859-1', 'é’€\x85', '\xe9\x92\x80&#133;'],
    ['latin1', 'é\x85', '\xe9\x85'],
    ['ISO-8859-2', 'č日🍵\ud800', '\xe8&#26085;&#127861;&#65533;'],
    ['US-ASCII', 'aé', 'a&#233;'],
    ['Shift_JIS', '表−é', '\x95\x5c\x81\x7c&#233;'],
    ['EUC-KR', '뷁', '\x94\xee'],
    ['ISO-2022-JP', '日\x1b$B', '\x1b$BF|\x1b(B&#27;$B'],
    ['gb18030', '🍵', '\x94\x39\xbb\x35'],
  ]) {
    it(`in ${charset} is encoded as a browser would, with references for the rest`, async () => {
      assert.equal(latin1(await printed(charset, (q) => q.print(q.header(), text))), bytes);
    });
  }

  it('counts as HTML when its header was printed by hand, or is that of a pushed part', async () => {
    assert.equal(
      latin1(await printed('latin1', (q) => (q.print('Content-type: text/html\n\n'), q.print('日')))),
      '&#26085;',
    );
    assert.match(
      latin1(await printed('latin1', (q) => q.print(q.multipartInit(), q.multipartStart(), '日'))),
      /&#26085;$/,
    );
  });

  it('of any other type throws for a character that its charset lacks', async () => {
    for (const header of [(q) => q.header('text/csv'), () => 'Content-type: text/plain\n\nContent-type: text/html\n']) {
      const { status, errorLog } = await printed('latin1', (q) => q.print(header(q), '日'));
      assert.equal(status, 500);
      assert.match(errorLog[0], /U\+65E5 cannot be written/);
    }
  });
});

test("knows Windows's and Java's names for charsets, and refuses those that browsers do", async () => {
  const read = (label, bytes) => post(`application/x-www-form-urlencoded; charset=${label}`, `a=${bytes}`);
  for (const [labels, bytes, text] of [
    ['cp932 MS932 Windows-31J SJIS', '%87%40', '①'],
    ['cp949 MS949 x-windows-949 EUC_KR UHC', '%94%EE', '뷁'],
    ['cp936 MS936 x-mswin-936 GBK', '%C8%D5', '日'],
    ['cp950 MS950 x-windows-950', '%A4%E9', '日'],
    ['Cp1252 ISO8859_1 8859_1 latin-1', '%E9%80', 'é€'],
    ['ISO8859_2 Cp1250', '%E8', 'č'],
    ['EUC_JP', '%C6%FC', '日'],
    ['ISO2022JP', '%1B%24BF%7C%1B%28B', '日'],
    ['KOI8_R', '%C1', 'а'],
    ['cp874 TIS620', '%A1', 'ก'],
    ['UTF8 cp65001 UTF_8 ucs-2', '%C3%A9', 'é'],
  ]) {
    for (const label of labels.split(' ')) assert.equal((await read(label, bytes)).param('a'), text, label);
  }
  for (const label of ['cp0', 'iso-2022-kr', 'utf-7', 'constructor'])
    assert.match((await read(label, '1')).cgiError(), /^415 /);
});

describe('a script reads back', () => {
  it('its own query string, whatever the text and the charset', () => {
    const text = fc.oneof(
      fc.string({ unit: 'grapheme' }),
      fc.string({ unit: fc.constantFrom(...'aé¥−表ｿ징&#;\x1b\\ +%') }),
    );
    const charsets = fc.constantFrom('latin1', 'Shift_JIS', 'EUC-KR', 'ISO-2022-JP', 'Big5', 'utf-16');
    const property = fc.property(charsets, text, text, (charset, name, value) => {
      const q = new Query(new Map([[name, value]]), { charset });
      const again = new Query(q.queryString(), { charset });
      assert.equal(again.queryString(), q.queryString());
      again.delete('_charset_');
      assert.deepEqual(paramsOf(again), paramsOf(q));
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  it("a query string in the charset that it names, or else in the script's, or else as labelled UTF-8", () => {
    assert.equal(new Query('_charset_=koi8-r&a=%C1').queryString(), '_charset_=koi8-r&a=%C1');
    assert.equal(new Query({ a: 'é €' }, { charset: 'latin1' }).queryString(), 'a=%E9+%80');
    assert.equal(new Query({ a: 'é日' }, { charset: 'latin1' }).queryString(), 'a=%C3%A9%E6%97%A5&_charset_=UTF-8');
  });

  it('what urlEncode gives, and a redirect to itself', async () => {
    const q = await withVariables({ HTTP_HOST: 'shop.test', SCRIPT_NAME: '/a.cgi' }, { charset: 'Shift_JIS' });
    assert.deepEqual([q.urlEncode('表 a'), q.urlDecode('%95%5C+a')], ['%95%5C+a', '表 a']);
    const location = (url) => /Location: (.*)/.exec(q.redirect(url))[1];
    assert.equal(location('/a.cgi/表?n=表#表'), '/a.cgi/%E8%A1%A8?n=%95%5C#%E8%A1%A8');
    assert.equal(location('http://other.test/a.cgi?n=表'), 'http://other.test/a.cgi?n=%E8%A1%A8');
  });
});

describe('the path info and each cookie are read as UTF-8 or else in the charset', () => {
  const REPORT =
    "q.print(q.header({ charset: 'utf-8' }), [q.pathInfo(), q.cookie('old'), q.cookie('new'), Cookie.fetch().old.value()].join())";
  const [path, cookie] = [Buffer.from('/\x95\x5c', 'latin1'), Buffer.from('old=\x93\xfa; new=\xc3\xa9', 'latin1')];
  const [options, expected] = [{ charset: 'Shift_JIS' }, /\/表,日,é,日$/];
  const answer = async (q) => {
    const { Cookie } = await import('cgi-simple');
    q.print(
      q.header({ charset: 'utf-8' }),
      [q.pathInfo(), q.cookie('old'), q.cookie('new'), Cookie.fetch().old.value()].join(),
    );
  };
  // Cookie.fetch() follows a resident script's request only when the functions are in use.
  const tracked = import('cgi-simple/standard');

  it('under CGI', async () => {
    const octal = (bytes) => `"$(printf '${[...bytes].map((byte) => `\\${byte.toString(8)}`).join('')}')"`;
    const code = `const { Cookie } = require('cgi-simple'), q = Query.fromEnv(${JSON.stringify(options)}); ${REPORT}`;
    const line = `PATH_INFO=${octal(path)} HTTP_COOKIE=${octal(cookie)} exec "$@"`;
    assert.match(
      (await run('sh', ['-c', line, '-', process.execPath, ...script(code)], { env: { REQUEST_METHOD: 'GET' } }))
        .stdout,
      expected,
    );
  });

  it('under FastCGI', async (t) => {
    await tracked;
    const server = await listenFastCGI(answer, { ...options, port: 0, supervise: false });
    const client = await connect(server.address);
    t.after(() => (client.socket.destroy(), server.close()));
    client.send(request(1, { REQUEST_METHOD: 'GET', PATH_INFO: path, HTTP_COOKIE: cookie }));
    assert.match((await client.response(1)).stdout, expected);
  });

  it('over HTTP', async () => {
    await tracked;
    const asked = new Request('http://localhost/%95%5C', { headers: { cookie: cookie.toString('latin1') } });
    assert.match(await (await toFetchHandler(answer, options)(asked)).text(), expected);
  });

  it('and with no charset, a Latin-1 cookie leaves its neighbour whole', async () => {
    const q = await Query.fromRequest(new Request('http://localhost/', { headers: { cookie: 'a=\xe9; b=\xc3\xa9' } }));
    assert.deepEqual([q.cookie('a'), q.cookie('b')], ['é', 'é']);
  });
});
