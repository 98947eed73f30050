import assert from 'node:assert/strict';
import { after, before, describe, test } from 'node:test';
import { redisStore } from 'cgi-simple/session';
import { storeSuite } from 'cgi-simple/session/suite';
import { Redis } from 'ioredis';
import { openStore, sharedStore } from '../support/stores.mjs';
import { listed, open, stored, valuesOf } from './support.mjs';

const { options, start } = sharedStore('Redis');

describe('Redis', options, () => {
  let server, store, client, close;
  before(async () => {
    server = await start();
    ({ store, client, close } = await openStore(server.description));
  });
  after(async () => {
    await close?.();
    await server?.stop();
  });

  test("has the session's expiry as the key's own", async () => {
    const session = await open({ store }, await stored({ store, idle: '+1h' }));
    session.expire('+1w');
    await session.flush();
    const end = () => client.expireTime(`session:${session.id}`);
    assert.equal(await end(), (await store.read(session.id)).expires);
    assert.ok(Math.abs((await end()) - session.expires / 1000) <= 1);
    session.expire(0);
    await session.flush();
    assert.equal(await end(), -1);
  });

  test('lists only the keys under its prefix, whatever that holds', async () => {
    const [starred, plain] = ['a*[x]:', 'abx:'].map((prefix) => redisStore({ client, prefix }));
    const ids = [await stored({ store: starred }), await stored({ store: plain })];
    await client.set('abx:counter', '1');
    assert.deepEqual([await listed(starred), await listed(plain)], [[ids[0]], [ids[1]]]);
  });

  test('passes the suite through ioredis, with a key prefix of its own', async (t) => {
    const other = new Redis({ host: '127.0.0.1', port: server.port, keyPrefix: 'shop:' });
    t.after(() => other.disconnect());
    for (const { title, run } of storeSuite(redisStore({ client: other }))) await t.test(title, run);
  });

  test('gives an error when it is full, keeps the old session, and still lets it be deleted', async (t) => {
    const session = await open({ store }, await stored({ store }));
    const logout = await open({ store }, session.id);
    await client.configSet('maxmemory', '1');
    t.after(() => client.configSet('maxmemory', '0'));
    session.param('name', 'Lee');
    await assert.rejects(session.flush(), { code: 'STORE_FAILED', message: /OOM/ });
    assert.match((await store.read(session.id)).data, /Kim/);
    await logout.delete();
    assert.deepEqual(valuesOf(await open({ store }, session.id)), {});
  });
});

test('redisStore refuses what is no client', () => {
  for (const options of [{}, { client: Promise.resolve() }])
    assert.throws(() => redisStore(options), /redis or ioredis/);
});
