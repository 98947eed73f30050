import assert from 'node:assert/strict';
import fs from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { describe, it, test } from 'node:test';
import { Query } from 'cgi-simple';
import { tempFolder } from '../support/files.mjs';
import { multipart, MULTIPART } from '../support/http.mjs';
import { paramsOf, postMultipart, postVariables } from '../support/requests.mjs';

describe('a file name', () => {
  const names = {
    'filename=two words.txt': 'two words.txt',
    'filename="a;b.txt";': 'a;b.txt',
    'FILENAME = "a\\"b.txt"': 'a"b.txt',
    'filename="a%22b%25.txt"': 'a"b%25.txt',
    'filename="C:\\Photos\\é.png"': 'é.png',
    'filename="../../a"': 'a',
    'filename=".."': '',
    "filename=e.txt; filename*=utf-8''%C3%A9.txt": 'é.txt',
    '\r\n filename="folded"': 'folded',
  };
  for (const [given, expected] of Object.entries(names)) {
    it(`reads ${JSON.stringify(given)}`, async () => {
      const upload = (await postMultipart(multipart([`name="f"; ${given}`, 'x']))).upload('f');
      assert.deepEqual([upload.filename, upload.text()], [expected, 'x']);
    });
  }
});

describe('a malformed body is refused whole', () => {
  const good = multipart(['name=a', '1']).toString().replace('--\r\n', '\r\n');
  const endings = {
    'a part with no name': 'Content-Disposition: form-data\r\n\r\nx\r\n--XyZ--',
    'a part with two names': 'Content-Disposition: form-data; name=b; name=c\r\n\r\nx\r\n--XyZ--',
    'a part with no header': '\r\nx\r\n--XyZ--',
    'an unknown disposition': 'Content-Disposition: inline; name=b\r\n\r\nx\r\n--XyZ--',
    'an unclosed quote': 'Content-Disposition: form-data; name="b\r\n\r\nx\r\n--XyZ--',
    'no closing boundary': 'Content-Disposition: form-data; name=b\r\n\r\nx',
    'a part after the end': `Content-Disposition: form-data; name=b\r\n\r\nx\r\n--XyZ--\r\n${good}`,
  };
  for (const [what, ending] of Object.entries(endings)) {
    it(what, async () => {
      const q = await postMultipart(good + ending);
      assert.match(q.cgiError(), /^400 Bad Request: the multipart body is malformed: /);
      assert.deepEqual(q.param(), []);
    });
  }
});

test('keeps a field past 1 MiB whole, and decodes a part in its own charset', async () => {
  const long = 'é'.repeat(2 ** 20);
  const body = multipart(
    ['name=a', long],
    ['name=b\r\nContent-Type: text/plain; charset=Shift_JIS', Buffer.of(0x93, 0xfa)],
  );
  assert.deepEqual(paramsOf(await postMultipart(body, { postMax: -1 })), [
    ['a', [long]],
    ['b', ['日']],
  ]);
});

test('reads what fetch writes', async () => {
  const body = new FormData();
  body.append('a"b', 'é');
  body.append('f', new Blob(['x'], { type: 'image/png' }), '日本.png');
  const q = await Query.fromRequest(new Request('http://localhost/', { method: 'POST', body }), { uploads: true });
  assert.equal(q.param('a"b'), 'é');
  assert.deepEqual({ ...q.upload('f') }, { field: 'f', filename: '日本.png', type: 'image/png', size: 1 });
});

describe('an upload', () => {
  const large = Buffer.from(Array.from({ length: 700_001 }, (_, at) => at % 251));
  const body = multipart(
    ['name=f; filename=g', 'first'],
    ['name=g; filename=b', large],
    ['name=f; filename=c', 'last'],
  );
  const read = () => postMultipart(body, { postMax: -1 });

  it('gives the same bytes whole, as a stream and as a file', async () => {
    const [upload, file] = [(await read()).upload('b'), `${tempFolder()}/copy`];
    upload.saveTo(file);
    for (const copy of [upload.bytes(), await buffer(upload.stream()), fs.readFileSync(file)])
      assert.ok(large.equals(copy));
  });

  it("is found by its field before another file's name", async () => {
    const q = await read();
    assert.deepEqual([q.upload('g').filename, q.upload('f').text(), q.upload('none')], ['b', 'last', undefined]);
    assert.deepEqual([q.upload(), q.uploadFieldnames(), q.uploads('f').length], [['g', 'b', 'c'], ['f', 'g'], 2]);
    assert.deepEqual([q.uploadInfo('c'), q.uploadInfo('c', 'mime')], [4, 'text/plain']);
  });

  it('reports a failed save', async () => {
    const q = await read();
    assert.equal(q.upload('f', `${tempFolder()}/none/copy`), false);
    assert.match(q.cgiError(), /^500 .*ENOENT/);
    assert.throws(() => q.upload('f').saveTo(`${tempFolder()}/none/copy`), /ENOENT.*none\/copy'$/);
  });

  it('is closed by the Query that read it, and not by a copy', async () => {
    const q = await read();
    new Query(q)[Symbol.dispose]();
    assert.equal(q.upload('f').text(), 'last');
    q[Symbol.dispose]();
    assert.throws(() => q.upload('f').text(), /is closed/);
  });

  it('reports its progress', async () => {
    const seen = [];
    const source = { env: postVariables(MULTIPART, body.length), body: [body.subarray(0, 5000), body.subarray(5000)] };
    await Query.fromRequest(source, { uploads: true, postMax: -1, onProgress: (progress) => seen.push(progress) });
    assert.deepEqual(
      seen.map(({ received, total, file }) => [received, total, file.filename]),
      [
        [5000, body.length, 'b'],
        [body.length, body.length, 'c'],
      ],
    );
  });

  it('gives text by its byte-order mark or a named charset', async () => {
    const q = await postMultipart(
      multipart(['name=a; filename=a', Buffer.from('\ufeffé', 'utf16le')], ['name=b; filename=b', Buffer.of(0xe1)]),
    );
    assert.deepEqual([q.upload('a').text(), q.upload('b').text(), q.upload('b').text('koi8-r')], ['é', 'á', 'А']);
  });
});
