import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { cookieStore, fileStore, memoryStore, perlFileStore } from 'cgi-simple/session';
import { tempFolder } from '../support/files.mjs';
import { needs } from '../support/programs.mjs';
import { clock, listed, remoteStore, SECRET, stored, visitor } from './support.mjs';

const [MINUTE, DAY] = [60, 86_400];
const setName = (session) => session.param('name', 'Kim');
const names = (session) => session.param();

const stores = {
  memory: [memoryStore],
  files: [() => fileStore({ directory: tempFolder() })],
  "Perl's files": [() => perlFileStore({ directory: tempFolder() }), needs('perl')],
  'a cookie': [() => cookieStore({ secrets: [SECRET] })],
};

for (const [name, [makeStore, options = {}]] of Object.entries(stores)) {
  describe(`in ${name}`, options, () => {
    test('each visit puts off the idle expiry, which is a day by default', async (t) => {
      const [pass, { ask }] = [clock(t), visitor({ store: makeStore() })];
      await ask(setName);
      for (let visits = 0; visits < 3; visits++) {
        pass(DAY - 1);
        assert.deepEqual(await ask(names), ['name']);
      }
      pass(DAY);
      assert.deepEqual(await ask(names), []);
    });

    test('neither visits nor a new id put off the absolute expiry', async (t) => {
      const [pass, { ask }] = [clock(t), visitor({ store: makeStore(), idle: '+15m', absolute: '+20m' })];
      await ask(setName);
      pass(10 * MINUTE);
      await ask((session) => session.regenerate());
      pass(10 * MINUTE - 1);
      assert.deepEqual(await ask((session) => [session.created, session.expires]), [
        new Date('2030-01-01T00:00Z'),
        new Date('2030-01-01T00:20Z'),
      ]);
      pass(1);
      assert.deepEqual(await ask(names), []);
    });

    test('one value lapses by itself, until its rule is taken away', async (t) => {
      const [pass, { ask }] = [clock(t), visitor({ store: makeStore() })];
      await ask((session) => {
        for (const key of ['card', 'pin']) {
          session.param(key, 1);
          session.expire(key, '+15m');
        }
      });
      pass(15 * MINUTE - 1);
      await ask((session) => session.expire('pin', 0));
      pass(15 * MINUTE - 1);
      assert.deepEqual(await ask(names), ['card', 'pin']);
      pass(15 * MINUTE);
      assert.deepEqual(await ask(names), ['pin']);
      assert.deepEqual(await ask(names), ['pin']);
    });

    test("expire('+1w') holds for the session and its cookie, and expire(0) for ever", async (t) => {
      const [pass, { ask, visit }] = [clock(t), visitor({ store: makeStore() })];
      await ask(setName);
      assert.match((await visit((session) => session.expire('+1w'))).cookies[0], /max-age=604800/i);
      pass(7 * DAY - 1);
      const later = await visit(names);
      assert.deepEqual(later.result, ['name']);
      assert.match(later.cookies[0], /max-age=604800/i);
      assert.doesNotMatch((await visit((session) => session.expire(0))).cookies[0], /max-age/i);
      pass(3650 * DAY);
      assert.deepEqual(await ask((session) => [session.param('name'), session.expires]), ['Kim', undefined]);
    });
  });
}

test('a shorter absolute expiry applies to sessions that were stored before it', async (t) => {
  const [pass, store] = [clock(t), memoryStore()];
  const headers = { cookie: `CGISESSID=${await stored({ store })}` };
  pass(MINUTE);
  assert.deepEqual(await visitor({ store, absolute: MINUTE }).ask(names, { headers }), []);
});

test('visits that change nothing cost one write a minute', async (t) => {
  const [pass, store] = [clock(t), remoteStore()];
  const { ask } = visitor({ store });
  await ask(setName);
  store.calls.length = 0;
  for (let visits = 0; visits < 12; visits++) await ask(() => pass(10));
  assert.equal(store.calls.filter((call) => call === 'write').length, 1);
});

test('a change to a session that expired meanwhile is an error', async (t) => {
  const [pass, { ask }] = [clock(t), visitor()];
  await ask(setName);
  await ask(async (session) => {
    session.param('late', true);
    pass(DAY);
    await assert.rejects(session.flush(), { name: 'SessionError', code: 'GONE' });
  });
});

test('an expiry that is set on a new session outlasts an update that stores nothing', async (t) => {
  const [pass, { ask }] = [clock(t), visitor()];
  await ask(async (session) => {
    session.expire('+1w');
    session.expire('card', '+15m');
    session.param('draft', 1);
    await session.update('draft', () => undefined);
    setName(session);
    session.param('card', '4111');
  });
  pass(2 * DAY);
  assert.deepEqual(await ask(names), ['name']);
});

test('the memory store drops expired sessions as new ones come', async (t) => {
  const [pass, store] = [clock(t), memoryStore()];
  for (let n = 0; n < 1000; n++) await stored({ store });
  pass(DAY);
  const id = await stored({ store });
  assert.deepEqual(await listed(store), [id]);
});

test('expire refuses what is no span', async () => {
  await visitor().ask((session) => {
    for (const span of ['soon', '-1d', 'now', NaN, undefined, '+101y'])
      assert.throws(() => session.expire(span), TypeError);
  });
});
