// Runs the examples of docs/sessions.md as they are written.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { after, before, describe, test } from 'node:test';
import { redisStore } from 'cgi-simple/session';
import { Redis } from 'ioredis';
import ts from 'typescript';
import { documented } from '../support/docs.mjs';
import { project, root } from '../support/files.mjs';
import { runNode } from '../support/processes.mjs';
import { openDatabase, openStore, perlTable, sharedStore } from '../support/stores.mjs';
import { ID, listed, open, SECRET, stored, valuesOf } from './support.mjs';

const PAGE = 'docs/sessions.md';

/** Makes a script of the block that holds `marker`, and gives a function that asks it as one browser would. */
function example(marker, { more = '', variables = {} } = {}) {
  const compilerOptions = { module: 'esnext', target: 'esnext' };
  const { outputText } = ts.transpileModule(documented(PAGE, 'ts', marker), { compilerOptions });
  const home = project({ 'script.mjs': outputText + more });
  for (const name of ['pg', 'knex', 'redis']) {
    fs.symlinkSync(path.join(root, 'node_modules', name), path.join(home, 'node_modules', name));
  }
  const env = { GATEWAY_INTERFACE: 'CGI/1.1', REQUEST_METHOD: 'GET', TMPDIR: path.join(home, 'data'), ...variables };
  return async (request = {}, input = '') => {
    const { status, stdout, stderr } = await runNode(['script.mjs'], { cwd: home, env: { ...env, ...request }, input });
    assert.deepEqual([status, stderr], [0, ''], stdout);
    env.HTTP_COOKIE = /^Set-Cookie: ([^;]*)/m.exec(stdout)?.[1] ?? env.HTTP_COOKIE;
    return stdout;
  };
}

test('remembering a name', async () => {
  const get = example('stranger');
  assert.doesNotMatch(await get(), /Set-Cookie/);
  await get({ QUERY_STRING: 'name=%3CZo%C3%AB%3E' });
  assert.match(await get(), /Hello, &lt;Zoë&gt;/);
});

test('a browsing history', async () => {
  const get = example('history');
  await get({ PATH_INFO: '/tea' });
  assert.match(await get({ PATH_INFO: '/pots' }), /seen: \/tea, \/pots</);
});

test('a shopping cart', async () => {
  const ask = example('CENTS');
  const form = { REQUEST_METHOD: 'POST', CONTENT_TYPE: 'application/x-www-form-urlencoded', CONTENT_LENGTH: '7' };
  assert.match(await ask(form, 'add=tea'), /303[^]*max-age=604800|max-age=604800[^]*303/i);
  for (const body of ['add=tea', 'add=pot', 'add=car']) await ask(form, body);
  assert.match(await ask(), /Total: 23\.99$/);
});

test('the header before the first value', async () => {
  const get = example('saveUninitialized');
  await get();
  assert.match(await get(), /Page 2$/);
});

test('writing a store', async () => {
  assert.match(await example('storeSuite')(), /pass [1-9]\d\n. fail 0/);
});

const opening = `
  const q = new (await import('cgi-simple')).Query();
  const session = await sessions.open(q);`;

const WHO = `q.print((await auth.open(session)).user?.name ?? 'nobody')`;

async function counts(marker, variables, close = '') {
  const more = `${opening} const n = await session.update('n', (n = 0) => n + 1); q.print(q.header(), 'n=', n); ${close}`;
  const get = example(marker, { more, variables });
  await get();
  assert.match(await get(), /n=2$/);
}

test('an encrypted cookie', () => counts('cookieStore', { SESSION_SECRETS: `${SECRET},old ${SECRET}` }));

test('Redis', sharedStore('Redis').options, async (t) => {
  const { port, stop } = await sharedStore('Redis').start();
  t.after(stop);
  await counts('redisStore({ client })', { REDIS_URL: `redis://127.0.0.1:${port}` }, 'await client.close()');
});

test(
  'the upgrade step moves sessions under the keyPrefix, with their expiry',
  sharedStore('Redis').options,
  async (t) => {
    const { description, port, stop } = await sharedStore('Redis').start();
    const { store, client, close } = await openStore(description);
    const prefixed = new Redis({ host: '127.0.0.1', port, keyPrefix: 'shop:' });
    t.after(() => (prefixed.disconnect(), close(), stop()));
    const id = await stored({ store });
    const end = await client.expireTime(`session:${id}`);
    await example('keyPrefix', { variables: { REDIS_URL: `redis://127.0.0.1:${port}` } })();

    const upgraded = { store: redisStore({ client: prefixed }), readOnly: true };
    assert.deepEqual(valuesOf(await open(upgraded, id)), { name: 'Kim' });
    assert.deepEqual([await client.expireTime(`shop:session:${id}`), await listed(store)], [end, []]);
  },
);

describe('on PostgreSQL', sharedStore('PostgreSQL').options, () => {
  let server, variables;
  before(async () => {
    server = await sharedStore('PostgreSQL').start();
    variables = { DATABASE_URL: `postgres://postgres@127.0.0.1:${server.port}` };
    const { query, close } = openDatabase(server.description);
    await query(`DROP TABLE sessions; ${documented(PAGE, 'sql', 'CREATE TABLE')}
      CREATE TABLE logins (token TEXT, username TEXT, ends TIMESTAMPTZ);
      INSERT INTO logins VALUES ('Zx81', 'kim', 'infinity'), ('old', 'lee', 'epoch')`);
    await close();
  });
  after(() => server?.stop());

  test('a pool', () => counts('connection: pool', variables));

  test("Knex's pool", () => counts('knex(', variables, 'await db.destroy()'));

  test("an older application's login", async () => {
    const get = example('idFrom', { more: `${opening} ${WHO}`, variables });
    const users = await Promise.all(['Zx81', 'old', "'--"].map((token) => get({ HTTP_COOKIE: `login=${token}` })));
    assert.deepEqual(users, ['kim', 'nobody', 'nobody']);
  });

  test("Perl's table", async () => {
    const { query, close } = openDatabase(server.description);
    const dump = `$D = {_SESSION_ID => "${ID}",_SESSION_REMOTE_ADDR => "192.0.2.5",user => "lee"};;$D`;
    await query(
      `CREATE SCHEMA perl; ${perlTable('perl.sessions')}; INSERT INTO perl.sessions VALUES ('${ID}', '${dump}')`,
    );
    await close();
    const get = example('perlSqlStore', {
      more: opening + WHO,
      variables: { ...variables, PGOPTIONS: '-c search_path=perl' },
    });
    const from = (REMOTE_ADDR) => get({ HTTP_COOKIE: `CGISESSID=${ID}`, REMOTE_ADDR });
    assert.deepEqual([await from('192.0.2.5'), await from('192.0.2.6')], ['lee', 'nobody']);
  });
});
