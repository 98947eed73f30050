import assert from 'node:assert/strict';
import { test } from 'node:test';
import { cookieStore, createSessions } from 'cgi-simple/session';
import { clock, open, SECRET, valuesOf, visitor } from './support.mjs';

const NEWER = 'another secret, also of thirty-two characters';
const sealedWith = (...secrets) => ({ store: cookieStore({ secrets }) });
const setName = (session) => session.param('name', 'Kimberley');

async function sealed(options = sealedWith(SECRET)) {
  const { ask, client } = visitor(options);
  await ask(setName);
  return client.cookie(options.cookie?.name ?? 'CGISESSID');
}

test('shows nothing of its values, and is never the same twice', async () => {
  const [first, second] = [await sealed(), await sealed()];
  assert.notEqual(first.slice(0, 20), second.slice(0, 20));
  assert.ok(!Buffer.from(first.slice(2), 'base64url').includes('Kimberley'));
});

test('opens nothing if any character is changed, or if it is cut or extended', async () => {
  const [text, options] = [await sealed(), sealedWith(SECRET)];
  assert.equal((await open(options, text)).isNew, false);
  const changed = Array.from(text, (old, at) => text.slice(0, at) + (old === 'A' ? 'B' : 'A') + text.slice(at + 1));
  const cut = Array.from(text, (_, at) => text.slice(0, at));
  for (const other of [...changed, ...cut, `${text}A`, `${text}=`])
    assert.ok((await open(options, other)).isNew, other);
});

test('does not open under the name of another cookie', async () => {
  const text = await sealed({ ...sealedWith(SECRET), cookie: { name: 'other' } });
  assert.ok((await open(sealedWith(SECRET), text)).isNew);
});

test('moves to the first secret at the next visit, after which the old one can go', async () => {
  const old = await sealed();
  assert.ok((await open(sealedWith(NEWER), old)).isNew);
  const { ask, client } = visitor(sealedWith(NEWER, SECRET));
  client.setCookie(`CGISESSID=${old}; Path=/`);
  await ask();
  assert.deepEqual(valuesOf(await open(sealedWith(NEWER), client.cookie('CGISESSID'))), { name: 'Kimberley' });
});

test('ends on time, however long the browser keeps it', async (t) => {
  const pass = clock(t);
  const text = await sealed({ ...sealedWith(SECRET), idle: '+15m' });
  pass(900);
  assert.ok((await open(sealedWith(SECRET), text)).isNew);
});

test('takes values up to the size that browsers keep, and refuses the call that would pass it', async (t) => {
  const [pass, { ask, visit, client }] = [clock(t), visitor(sealedWith(SECRET))];
  const size = await ask((session) => {
    let length = 1000;
    assert.throws(
      () => {
        for (; length < 5000; length++) session.param('text', 'é'.repeat(length + 1));
      },
      { code: 'TOO_LARGE', message: /browsers keep 4096/ },
    );
    return length;
  });
  pass(3600.123);
  const { result, cookies } = await visit((session) => session.param('text').length);
  const bytes = `CGISESSID=${client.cookie('CGISESSID')}`.length;
  assert.deepEqual([result, cookies.length], [size, 1]);
  assert.ok(bytes > 4060 && bytes <= 4096, String(bytes));
  await assert.rejects(
    ask((session) => session.update('more', () => 'x'.repeat(99))),
    { code: 'TOO_LARGE' },
  );
});

test('refuses a change or a delete after the header', async () => {
  const { ask } = visitor(sealedWith(SECRET));
  await ask(setName);
  await ask(async (session, q, header) => {
    header();
    assert.throws(() => session.param('late', 1), { code: 'HEADER_MADE' });
    await assert.rejects(session.delete(), { code: 'HEADER_MADE' });
  });
});

test('cannot take back a copy of the cookie after a delete', async () => {
  const [text, options] = [await sealed(), sealedWith(SECRET)];
  await (await open(options, text)).delete();
  assert.deepEqual(valuesOf(await open(options, text)), { name: 'Kimberley' });
});

test('refuses weak secrets, and other sources of the id', () => {
  for (const secrets of [[], ['short'], [undefined], undefined])
    assert.throws(() => cookieStore({ secrets }), /openssl rand/);
  assert.throws(() => createSessions({ ...sealedWith(SECRET), idParam: 'sid' }), /needs its cookie/);
});
