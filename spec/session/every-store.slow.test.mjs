import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { after, before, describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { storeSuite } from 'cgi-simple/session/suite';
import { serverCases, sessionCases } from '../auth/store-cases.mjs';
import { cleanEnv, until } from '../support/processes.mjs';
import { startRelay } from '../support/relay.mjs';
import { openStore, sharedStores } from '../support/stores.mjs';
import { open, stored, valuesOf } from './support.mjs';

const WRITER = fileURLToPath(new URL('writer.mjs', import.meta.url));
const range = (length) => Array.from({ length }, (_, n) => n);

function startWriter(t, task, description, id, name = '') {
  const options = { env: cleanEnv, stdio: ['pipe', 'pipe', 'inherit'] };
  const child = spawn(process.execPath, [WRITER, task, JSON.stringify(description), id, name], options);
  t.after(() => child.kill('SIGKILL'));
  let output = '';
  child.stdout.on('data', (chunk) => (output += chunk));
  const closed = once(child, 'close');
  const started = Promise.race([once(child.stdout, 'data'), closed]);
  return { child, started, closed, numbers: () => (output.match(/^\d+$/gm) ?? []).map(Number) };
}

for (const { name, options, start } of sharedStores) {
  describe(name, options, () => {
    let server, store, close;
    before(async () => {
      server = await start();
      ({ store, close } = await openStore(server.description));
    });
    after(async () => {
      await close?.();
      await server?.stop();
    });

    test('passes the exported suite', async (t) => {
      for (const { title, run } of storeSuite(store)) await t.test(title, run);
    });

    sessionCases(() => store);
    serverCases(() => store);

    test('loses nothing when 30 processes change one session at once', async (t) => {
      const id = await stored({ store }, { count: 0 });
      const writers = range(30).map((n) => startWriter(t, 'race', server.description, id, `key${n}`));
      await Promise.all(writers.map(({ started }) => started));
      for (const { child } of writers) child.stdin.end();
      for (const { closed } of writers) assert.deepEqual(await closed, [0, null]);

      const keys = Object.fromEntries(range(30).map((n) => [`key${n}`, true]));
      assert.deepEqual(valuesOf(await open({ store }, id)), { count: 90, ...keys });
      assert.equal(new Set(writers.flatMap(({ numbers }) => numbers())).size, 90);
    });

    test('holds the old session or the new after a writer is killed, and takes the next write', async (t) => {
      const id = await stored({ store }, { n: 0 });
      for (let round = 0; round < 12; round++) {
        const writer = startWriter(t, 'churn', server.description, id);
        await writer.started;
        await sleep(Math.random() * 40);
        writer.child.kill('SIGKILL');
        assert.deepEqual(await writer.closed, [null, 'SIGKILL']);

        const session = await open({ store }, id);
        await session.update('kills', () => round);
        const [{ n, filler }, acknowledged] = [valuesOf(session), writer.numbers().at(-1)];
        assert.ok(n === acknowledged || n === acknowledged + 1, `${n} after ${acknowledged}`);
        assert.equal(filler, `${n},`.repeat(7 ** (n % 5) * 3));
      }
    });

    if (!/PostgreSQL|MariaDB|Redis/.test(name)) return;

    test('counts an update once when the answer to its write is lost', async (t) => {
      const relay = await startRelay(t, server.description.port);
      const relayed = await openStore({ ...server.description, port: relay.port });
      try {
        const id = await stored({ store }, { n: 0 });
        const session = await open({ store: relayed.store }, id);
        // MariaDB's UPDATE is prepared first, so the write is known by its data.
        relay.dropAnswer(/written/);
        session.param('note', 'written');
        await assert.rejects(
          session.update('n', (n) => n + 1),
          { code: 'STORE_FAILED' },
        );
        await until(
          () =>
            session.flush().then(
              () => true,
              () => false,
            ),
          'the store',
        );
        assert.deepEqual(valuesOf(await open({ store }, id)), { n: 1, note: 'written' });
      } finally {
        await relayed.close();
      }
    });

    test('gives errors while its server is away, and has everything when it returns', async () => {
      const id = await stored({ store });
      const underWay = await open({ store, timeout: 2 }, id);
      await server.stop();
      try {
        await assert.rejects(open({ store, timeout: 0.2 }, id), { code: 'STORE_FAILED' });
        underWay.param('cart', ['tea']);
        await assert.rejects(underWay.flush(), { code: 'STORE_FAILED' });
      } finally {
        await server.restart();
      }
      await until(
        () =>
          underWay.flush().then(
            () => true,
            (error) => assert.equal(error.code, 'STORE_FAILED'),
          ),
        'the store',
      );
      assert.deepEqual(valuesOf(await open({ store }, id)), { name: 'Kim', cart: ['tea'] });
    });
  });
}
