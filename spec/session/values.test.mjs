import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { Query } from 'cgi-simple';
import { createSessions, memoryStore } from 'cgi-simple/session';
import fc from 'fast-check';
import { open, remoteStore, stored, valuesOf, visitor } from './support.mjs';

const nested = (depth) => Array.from({ length: depth }).reduce((inner) => [inner], 'core');

test('an update can clear the only value of a session that was never stored', async () => {
  const session = await open({ store: memoryStore() });
  session.param('a', 1);
  await session.update('a', () => undefined);
  assert.deepEqual(session.param(), []);
});

describe('param', () => {
  test('gives back any JSON value under any name at the next request', async () => {
    const store = memoryStore();
    const check = async (name, value) => {
      const session = await open({ store }, await stored({ store }, { [name]: value }));
      assert.deepEqual(session.param(), [name]);
      assert.equal(JSON.stringify(session.param(name)), JSON.stringify(value));
    };
    await fc.assert(fc.asyncProperty(fc.string({ unit: 'binary' }), fc.jsonValue(), check), { seed: 1 });
  });

  test("takes the names of Object's members for plain names", async () => {
    const { ask } = visitor();
    assert.equal(await ask((session) => session.param('constructor')), undefined);
    await ask((session) => session.param('__proto__', JSON.parse('{"__proto__":{"admin":true}}')));
    const value = await ask((session) => session.param('__proto__'));
    assert.equal(JSON.stringify(value), '{"__proto__":{"admin":true}}');
    assert.equal(value.admin, undefined);
  });

  test('takes and gives copies', async () => {
    await visitor().ask((session) => {
      const cart = ['tea'];
      session.param('cart', cart);
      cart.push('pot');
      session.param('cart').push('cup');
      assert.deepEqual(session.param('cart'), ['tea']);
    });
  });

  test('refuses what JSON would change, and keeps the old value', async () => {
    const loop = {};
    loop.loop = loop;
    await visitor().ask((session) => {
      session.param('a', nested(100));
      for (const value of [
        new Date(),
        new Map(),
        NaN,
        1n,
        () => {},
        [undefined],
        { b: Buffer.of(1) },
        loop,
        nested(101),
      ]) {
        assert.throws(() => session.param('a', value), TypeError);
      }
      assert.deepEqual(session.param('a'), nested(100));
    });
  });

  test("keeps the session's own names from a script", async () => {
    await visitor().ask((session) => {
      assert.throws(() => session.param('_SESSION_ID', 'x'), /are reserved/);
      assert.throws(() => session.param(7, 'x'), /must be a string/);
      assert.equal(session.param('_SESSION_'), undefined);
    });
  });
});

test('clear removes one name, a list, or all, and an empty list removes none', async () => {
  const { ask } = visitor();
  await ask((session) => [...'abcdef'].forEach((name) => session.param(name, 1)));
  const left = async (step) => (await ask(step), (await ask((session) => session.param())).join(''));
  assert.equal(await left((session) => session.clear([])), 'abcdef');
  assert.equal(await left((session) => session.clear('a')), 'bcdef');
  assert.equal(await left((session) => session.clear(['b', 'c'])), 'def');
  assert.equal(await left((session) => session.param('d', undefined)), 'ef');
  assert.equal(await left((session) => session.clear()), '');
});

describe('saveParam and loadParam', () => {
  const url = '?name=Zo%C3%AB&colour=red&colour=blue&_SESSION_.user=root&sid=1';

  test("save all parameters but the id's and the session's own", async () => {
    const { ask } = visitor({ idParam: 'sid' });
    await ask((session) => session.saveParam(), { url });
    assert.deepEqual(await ask(valuesOf), { name: 'Zoë', colour: ['red', 'blue'] });
  });

  test('save the named parameters, and leave the value of a missing one', async () => {
    const { ask } = visitor();
    await ask((session) => session.param('age', 7));
    await ask((session, q) => session.saveParam(q, ['name', 'age']), { url });
    assert.deepEqual(await ask(valuesOf), { age: 7, name: 'Zoë' });
  });

  test('load what a parameter can hold, in place of its values', async () => {
    await visitor().ask((session) => {
      for (const entry of Object.entries({ a: 'x', b: [1, true], c: { d: 1 }, e: null })) session.param(...entry);
      const [all, some] = [new Query('a=old&z=1'), new Query('')];
      session.loadParam(all);
      session.loadParam(some, ['b', 'missing']);
      assert.equal(all.queryString(), 'a=x&z=1&b=1&b=true');
      assert.equal(some.queryString(), 'b=1&b=true');
      assert.throws(() => session.loadParam(some, ['c']), /c is nested/);
    });
  });
});

describe('update', () => {
  test('sees what another request stored since this one opened', async () => {
    const store = remoteStore();
    const id = await stored({ store }, { n: 1 });
    const [first, second] = [await open({ store }, id), await open({ store }, id)];
    assert.equal(await first.update('n', (n) => n + 1), 2);
    assert.equal(await second.update('n', (n) => n * 10), 20);
    assert.equal(second.param('n'), 20);
  });

  test('loses nothing when one request starts many at once', async () => {
    const session = await open({ store: remoteStore() });
    const results = await Promise.all([1, 2, 3].map(() => session.update('n', (n = 0) => n + 1)));
    assert.deepEqual(results, [1, 2, 3]);
  });

  test('writes nothing if the value stays, or if its function throws or is async', async () => {
    const store = remoteStore();
    const session = await open({ store, idle: 0 }, await stored({ store, idle: 0 }));
    store.calls.length = 0;
    await session.update('name', (name) => name);
    await assert.rejects(
      session.update('name', () => assert.fail('mine')),
      /mine/,
    );
    await assert.rejects(
      session.update('name', async () => 'Lee'),
      /cannot be async/,
    );
    assert.deepEqual([store.calls.includes('write'), session.param('name')], [false, 'Kim']);
  });

  test('gives up on a store that refuses every write', async (t) => {
    t.mock.method(Math, 'random', () => 0);
    const session = await open({ store: { ...memoryStore(), write: () => false } });
    await assert.rejects(
      session.update('n', () => 1),
      { code: 'STORE_FAILED', message: /300 writes in a row/ },
    );
  });
});

test('a clear in one request and a change in another both hold', async () => {
  const store = memoryStore();
  const id = await stored({ store }, { a: 1, b: 1 });
  const [first, second] = [await open({ store }, id), await open({ store }, id)];
  first.clear('a');
  second.param('b', 2);
  await first.flush();
  await second.flush();
  assert.deepEqual(valuesOf(await open({ store }, id)), { b: 2 });
});

test('one Query has one session', async () => {
  const [sessions, q] = [createSessions({ store: memoryStore() }), new Query('')];
  assert.equal(await sessions.open(q), await sessions.open(q));
  await assert.rejects(sessions.open({}), /takes the request's Query/);
});

test('a mistake in the options shows at once', () => {
  const mistakes = [
    [{ idel: 5 }, /no option idel/],
    [{ idle: '15 minutes' }, /idle must be seconds or a span/],
    [{ absolute: '-1d' }, /absolute must be/],
    [{ store: memoryStore }, /store .* must be an object/],
    [{ store: {} }, /must be a session store/],
    [{ cookie: false }, /give idParam or idFrom/],
    [{ cookie: { name: '' } }, /not empty/],
    [{ cookie: { sameSite: 'None', secure: false } }, /unless it is secure/],
    [{ cookie: { name: '__Host-id', path: '/shop' } }, /__Host-/],
  ];
  for (const [options, message] of mistakes)
    assert.throws(() => createSessions(options), { name: 'TypeError', message });
});
