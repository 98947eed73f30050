import assert from 'node:assert/strict';
import fs from 'node:fs';
import { describe, it, test } from 'node:test';
import { toFetchHandler } from 'cgi-simple/host';
import { createClient } from 'cgi-simple/testing';
import { tempFolder, writeFiles } from '../support/files.mjs';
import { until } from '../support/processes.mjs';

const folder = writeFiles(tempFolder(), {
  'public/a.txt': '0123456789',
  'public/empty': '',
  'public/sub/b.xlsx': 'b',
  'public/.htpasswd': 'secret',
  'public-not/secret': 'secret',
  secret: 'secret',
});
const root = `${folder}/public`;
fs.symlinkSync('../secret', `${root}/out`);
fs.symlinkSync('a.txt', `${root}/in.txt`);
fs.utimesSync(`${root}/a.txt`, 1e9, 1e9);
const [BEFORE, THEN] = ['Sat, 08 Sep 2001 00:00:00 GMT', 'Sun, 09 Sep 2001 01:46:40 GMT'];

const send = (name, request, options) =>
  createClient((q) => q.sendFile(name, { root, ...options })).request('', request);
const etag = (await send('a.txt')).headers.get('etag');

test('sends a file with its type, length and validators', async () => {
  const { status, headers, text } = await send('/a.txt');
  assert.deepEqual([status, text], [200, '0123456789']);
  assert.deepEqual(Object.fromEntries(headers), {
    'accept-ranges': 'bytes',
    'content-length': '10',
    'content-type': 'text/plain; charset=utf-8',
    etag,
    'last-modified': THEN,
  });
  assert.match(etag, /^"/);
  const typeOf = async (...args) => (await send(...args)).headers.get('content-type');
  assert.match(await typeOf('sub/b.xlsx'), /spreadsheetml/);
  assert.deepEqual(
    [
      await typeOf('empty'),
      await typeOf('empty', {}, { attachment: 'a.pdf' }),
      await typeOf('a.txt', {}, { type: 'a/b' }),
    ],
    ['application/octet-stream', 'application/pdf', 'a/b'],
  );
});

describe('answers', () => {
  const WHOLE = [200, '0123456789', null];
  const UNSATISFIABLE = [416, '416 Range Not Satisfiable\n', 'bytes */10'];
  for (const [headers, expected] of [
    [{ range: 'bytes=2-4' }, [206, '234', 'bytes 2-4/10']],
    [{ range: 'bytes=9-99' }, [206, '9', 'bytes 9-9/10']],
    [{ range: 'bytes=-3' }, [206, '789', 'bytes 7-9/10']],
    [{ range: 'bytes=-99' }, [206, '0123456789', 'bytes 0-9/10']],
    [{ range: 'bytes=10-' }, UNSATISFIABLE],
    [{ range: 'bytes=-0' }, UNSATISFIABLE],
    [{ range: 'bytes=0-1,5-6' }, WHOLE],
    [{ range: 'lines=99-' }, WHOLE],
    [{ range: 'bytes=8-', 'if-range': etag }, [206, '89', 'bytes 8-9/10']],
    [{ range: 'bytes=8-', 'if-range': THEN }, [206, '89', 'bytes 8-9/10']],
    [{ range: 'bytes=8-', 'if-range': `W/${etag}` }, WHOLE],
    [{ range: 'bytes=99-', 'if-range': BEFORE }, WHOLE],
    [{ 'if-none-match': `"x", W/${etag}`, range: 'bytes=8-' }, [304, '', null]],
    [{ 'if-none-match': '"x"', 'if-modified-since': THEN }, WHOLE],
    [{ 'if-modified-since': THEN }, [304, '', null]],
    [{ 'if-modified-since': BEFORE }, WHOLE],
    [{ 'if-modified-since': 'build 3000' }, WHOLE],
    [{ 'if-match': etag, 'if-unmodified-since': BEFORE }, WHOLE],
    [{ 'if-match': '"x"' }, [412, '412 Precondition Failed\n', null]],
    [{ 'if-unmodified-since': BEFORE }, [412, '412 Precondition Failed\n', null]],
  ]) {
    it(`${JSON.stringify(headers).replaceAll(etag.slice(1, -1), 'TAG')} with ${expected[0]}`, async () => {
      const response = await send('a.txt', { headers });
      assert.deepEqual([response.status, response.text, response.headers.get('content-range')], expected);
    });
  }

  it('a POST, and an error page, with the whole file', async () => {
    const headers = { range: 'bytes=8-', 'if-none-match': etag };
    const [posted, page] = [
      await send('a.txt', { method: 'POST', headers }),
      await send('a.txt', { headers }, { status: 404 }),
    ];
    assert.deepEqual([posted.status, posted.text, page.status, page.text], [200, '0123456789', 404, '0123456789']);
  });

  it("by the script's own tag, and with a new one when the file changes", async () => {
    assert.equal((await send('a.txt', { headers: { 'if-none-match': '"v1"' } }, { etag: '"v1"' })).status, 304);
    const tags = new Set();
    for (const time of [1, 1.5]) {
      fs.utimesSync(`${root}/empty`, time, time);
      tags.add((await send('empty')).headers.get('etag'));
    }
    assert.equal(tags.size, 2);
  });
});

test('no path leads out of the root, and a 404 has none of the headers that were meant for the file', async () => {
  const options = { attachment: 'a.txt', expires: '+1y', cacheControl: 'immutable', cookie: 'a=1' };
  const paths = [
    '../secret',
    'sub/../../secret',
    '../public-not/secret',
    `${folder}/secret`,
    'out',
    '.htpasswd',
    'a.txt\0',
    'a.txt/x',
    'sub',
    '',
    'x'.repeat(5000),
    undefined,
  ];
  for (const path of paths) {
    const { status, text, headers } = await send(path, {}, options);
    assert.deepEqual(
      [status, text, [...headers.keys()]],
      [404, '404 Not Found\n', ['content-type', 'date', 'set-cookie']],
      path,
    );
  }
  assert.equal((await send('in.txt')).text, '0123456789');
});

test('a root that is missing is an error, and never no root', async () => {
  for (const missing of [undefined, '', `${folder}/none`])
    assert.equal((await send(`${folder}/secret`, {}, { root: missing })).status, 500);
});

test('stops when the client leaves, and breaks off when the file shrinks', async () => {
  const file = `${folder}/large`;
  const results = [];
  const handler = toFetchHandler(async (q) => results.push(await q.sendFile(file)));
  fs.writeFileSync(file, '');
  fs.truncateSync(file, 50_000_000);
  await (await handler(new Request('http://localhost/'))).body.cancel();
  await until(() => results.length, 'the script to end');
  assert.deepEqual(results, [false]);
  const response = await handler(new Request('http://localhost/'));
  fs.truncateSync(file, 1_000_000);
  await assert.rejects(response.arrayBuffer());
});

/** Writes a version of a file as a deploy tool does: each has the same size and time. */
function deploy(file, letter, { inPlace = false } = {}) {
  const draft = inPlace ? file : `${file}.new`;
  fs.writeFileSync(draft, Buffer.alloc(2_000_000, letter), { flag: inPlace ? 'r+' : 'w' });
  fs.utimesSync(draft, 1e9, 1e9);
  if (!inPlace) fs.renameSync(draft, file);
}

test('a download does not resume into another version of the same size and time', async () => {
  deploy(`${root}/release`, 'a');
  const old = (await send('release')).headers.get('etag');
  deploy(`${root}/release`, 'b');
  const { status, text } = await send('release', { headers: { range: 'bytes=5-', 'if-range': old } });
  assert.deepEqual([status, text.length], [200, 2_000_000]);
});

test('a file that is replaced during a send arrives whole, and one that is rewritten breaks off', async () => {
  const file = `${folder}/release`;
  const start = () => toFetchHandler((q) => q.sendFile(file))(new Request('http://localhost/'));
  deploy(file, 'a');
  const replaced = await start();
  deploy(file, 'b');
  assert.ok((await replaced.text()) === 'a'.repeat(2_000_000));
  const rewritten = await start();
  deploy(file, 'c', { inPlace: true });
  await assert.rejects(rewritten.text());
});

test('Last-Modified is never in the future', async () => {
  fs.utimesSync(`${root}/empty`, 4e9, 4e9);
  assert.ok(Date.parse((await send('empty')).headers.get('last-modified')) <= Date.now());
});
