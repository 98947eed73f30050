// The oldest and newest clients that the peer ranges admit.
import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import path from 'node:path';
import { after, before, describe, test } from 'node:test';
import { redisStore } from 'cgi-simple/session';
import { storeSuite } from 'cgi-simple/session/suite';
import { root } from '../support/files.mjs';
import { requireNative } from '../support/open-store.mjs';
import { until } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';
import { startRelay } from '../support/relay.mjs';
import { openStore, sharedStore } from '../support/stores.mjs';
import { listed, open, stored } from './support.mjs';

const require = createRequire(import.meta.url);
const host = '127.0.0.1';
const ignore = () => {};

const ioredis = (load, options) => async (t, port, keyPrefix) => {
  const client = new (load())({ host, port, keyPrefix, ...options }).on('error', ignore);
  t.after(() => client.disconnect());
  return client;
};

const redis =
  (load, factory = 'createClient') =>
  async (t, port, keyPrefix) => {
    const client = load()[factory]({ socket: { host, port, reconnectStrategy: () => 20 }, keyPrefix });
    await client.on('error', ignore).connect();
    t.after(() => (client.destroy ?? client.disconnect).call(client));
    return client;
  };

const [oldIoredis, oldRedis, newRedis] = ['ioredis-oldest', 'redis-oldest', 'redis-newest'].map(
  (name) => () => requireNative(name),
);
const CLIENTS = {
  'ioredis 5.0': ioredis(oldIoredis),
  'ioredis 6': ioredis(() => require('ioredis')),
  'ioredis 5.0, pipelining': ioredis(oldIoredis, { enableAutoPipelining: true }),
  'ioredis 6, pipelining': ioredis(() => require('ioredis'), { enableAutoPipelining: true }),
  'redis 4.0': redis(oldRedis),
  'redis 5': redis(() => require('redis')),
  'redis 6': redis(newRedis),
  "redis 6's pool": redis(newRedis, 'createClientPool'),
};

const increment = (session) => session.update('n', (n) => n + 1);

describe('Redis clients', needs('redis-server', path.join(root, 'spec/native/node_modules/redis-oldest')), () => {
  let server, direct;
  before(async () => {
    server = await sharedStore('Redis').start();
    direct = await openStore(server.description);
  });
  after(async () => {
    await direct?.close();
    await server?.stop();
  });

  for (const [name, connect] of Object.entries(CLIENTS)) {
    test(`${name} passes the suite, and keeps to its keyPrefix`, async (t) => {
      await direct.client.flushAll();
      const relay = await startRelay(t, server.port);
      const store = redisStore({ client: await connect(t, relay.port, 'shop[1]:') });
      for (const { title, run } of storeSuite(store)) await t.test(title, run);

      const [id, blog] = [await stored({ store }), redisStore({ client: await connect(t, server.port, 'blog:') })];
      assert.deepEqual([(await open({ store: blog }, id)).isNew, await listed(blog)], [true, []]);
      assert.equal(await direct.client.exists(`shop[1]:session:${id}`), 1);
      const strays = (await direct.client.keys('*')).filter((key) => !key.startsWith('shop[1]:session:'));
      assert.deepEqual(strays, []);
    });

    test(`${name} applies a write once when its answer is lost`, async (t) => {
      const relay = await startRelay(t, server.port);
      const store = redisStore({ client: await connect(t, relay.port) });
      const id = await stored({ store }, { n: 0 });
      // Another request gets in before the command is sent again.
      relay.dropAnswer(/eval/i, async () => increment(await open({ store: direct.store }, id)));
      const outcome = await increment(await open({ store }, id)).catch(({ code }) => code);
      assert.deepEqual([relay.isArmed(), outcome], [false, name.startsWith('ioredis') ? 1 : 'STORE_FAILED']);
      const session = await until(() => open({ store }, id).catch(ignore), 'the client to connect again');
      assert.equal(session.param('n'), 2);
    });

    if (!name.startsWith('ioredis')) continue;

    test(`${name} passes the suite though every third write loses its answer, removals too`, async (t) => {
      const relay = await startRelay(t, server.port);
      const inner = redisStore({ client: await connect(t, relay.port, 'lossy:') });
      let count = 0;
      const lossy =
        (method) =>
        (...args) => (count++ % 3 === 0 && relay.dropAnswer(/eval/i), inner[method](...args));
      const store = { ...inner, write: lossy('write'), remove: lossy('remove') };
      // A session of one second can end during a reconnect.
      const untimed = storeSuite(store).filter(({ title }) => !/in time|expired/.test(title));
      for (const { title, run } of untimed) await t.test(title, run);
    });
  }

  test('a refusal that comes after the proof of a write may have expired is an error', async (t) => {
    const client = { sendCommand: async () => (t.mock.method(Date, 'now', () => 2 ** 42), 0) };
    await assert.rejects(redisStore({ client }).write('a', { data: '{}' }, undefined), /too late to tell/);
  });

  test('clusters, sentinels and legacy modes are refused by name when the store is made', () => {
    const nodes = [{ host, port: server.port }];
    const rootNodes = nodes.map((socket) => ({ socket }));
    const refused = [
      [new (oldIoredis().Cluster)(nodes, { lazyConnect: true }), /not a Redis cluster/],
      [new (require('ioredis').Cluster)(nodes, { lazyConnect: true }), /not a Redis cluster/],
      ...[oldRedis(), require('redis'), newRedis()].map((it) => [it.createCluster({ rootNodes }), /a Redis cluster/]),
      [newRedis().createSentinel({ name: 'main', sentinelRootNodes: nodes }), /createSentinel/],
      [oldRedis().createClient({ socket: nodes[0], legacyMode: true }), /legacy mode/],
      [newRedis().createClient({ socket: nodes[0] }).legacy(), /legacy mode/],
    ];
    for (const [client, message] of refused) assert.throws(() => redisStore({ client }), message);
  });
});
