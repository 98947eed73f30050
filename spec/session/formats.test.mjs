// Sessions outlive a deployment, so every later release must open these samples.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { cookieStore, fileStore, perlFileStore } from 'cgi-simple/session';
import { fixture, tempFolder } from '../support/files.mjs';
import { openStore, sharedStore } from '../support/stores.mjs';
import { clock, ID, open, SECRET, valuesOf } from './support.mjs';

const WRITTEN = Date.UTC(2026, 0, 1);
const sample = (name) => fs.readFileSync(fixture('formats', name), 'latin1');
const row = JSON.parse(sample('session-row-1.json'));

function folderWith(file, name) {
  const directory = tempFolder();
  fs.mkdirSync(path.dirname(path.join(directory, file)), { recursive: true, mode: 0o700 });
  fs.writeFileSync(path.join(directory, file), sample(name), 'latin1');
  return { directory };
}

async function server(t, name) {
  const { description, stop } = await sharedStore(name).start();
  const opened = await openStore(description);
  t.after(async () => (await opened.close(), stop()));
  return opened;
}

const formats = {
  files: () => [fileStore(folderWith(`cgi-simple-sessions/${ID}`, 'session-file-1'))],
  "Perl's files": () => [perlFileStore(folderWith(`cgisess_${ID}`, 'session-perl-1'))],
  'a cookie': () => [cookieStore({ secrets: [SECRET] }), sample('session-cookie-1').trim()],
  async SQLite(t) {
    const { store, connection } = await server(t, 'SQLite');
    connection.prepare('INSERT INTO sessions VALUES (?, ?, ?)').run(ID, row.data, row.expires);
    return [store];
  },
  async Redis(t) {
    const { store, client } = await server(t, 'Redis');
    await client.hSet(`session:${ID}`, row);
    return [store];
  },
};

for (const [name, load] of Object.entries(formats)) {
  test(`opens version 1 of a session in ${name}`, sharedStore(name)?.options, async (t) => {
    const [store, cookie = ID] = await load(t);
    const pass = clock(t, WRITTEN);
    const reopen = () => open({ store, readOnly: true }, cookie);
    const lasting = { name: 'Zoë ☺', cart: [{ id: 7, gift: true, price: 14.5, note: null }] };
    const session = await reopen();
    assert.deepEqual([valuesOf(session), session.created], [{ ...lasting, card: '4111' }, new Date(WRITTEN)]);
    pass(900);
    assert.deepEqual(valuesOf(await reopen()), lasting);
  });
}
