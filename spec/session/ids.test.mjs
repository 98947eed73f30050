import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { memoryStore } from 'cgi-simple/session';
import { recordId } from '../../lib/session/ids.ts';
import { updateRecord } from '../../lib/session/records.ts';
import { clock, ID, listed, open, remoteStore, stored, valuesOf, visitor } from './support.mjs';

const setName = (session) => (session.param('name', 'Kim'), session.id);
const withId = (id) => ({ headers: { cookie: `CGISESSID=${id}` } });
const parts = (line) => line.toLowerCase().split('; ').sort();

describe('the cookie', () => {
  test('is not sent, and nothing is written, for a visitor who stores nothing', async () => {
    const store = remoteStore();
    const { cookies } = await visitor({ store }).visit(async (session) => {
      assert.match(session.id, /^[\da-f]{32}$/);
      session.clear('name');
      session.expire('+1w');
      await session.update('name', (name) => name);
      await session.regenerate();
      await session.flush();
    });
    assert.deepEqual([cookies, store.calls], [[], []]);
  });

  test('is HttpOnly and SameSite=Lax, and is sent once', async (t) => {
    clock(t);
    const { visit } = visitor();
    const { cookies, result: id } = await visit(setName);
    assert.deepEqual(cookies.map(parts), [[`cgisessid=${id}`, 'httponly', 'path=/', 'samesite=lax']]);
    assert.deepEqual((await visit(setName)).cookies, []);
  });

  test('is Secure over HTTPS', async () => {
    const { cookies } = await visitor({}, { url: 'https://localhost/shop.cgi' }).visit(setName);
    assert.ok(parts(cookies[0]).includes('secure'));
  });

  test("goes with a redirect, beside the script's own", async () => {
    const step = (session, q) => (setName(session), q.print(q.redirect({ uri: '/next', cookie: 'theme=dark' })));
    const { status, cookies } = await visitor().visit(step, { ownHeader: true });
    assert.deepEqual([status, cookies.map((line) => line.split('=')[0]).sort()], [302, ['CGISESSID', 'theme']]);
  });

  test('takes the name and attributes that are asked for, and is removed with them', async () => {
    const cookie = {
      name: 'sid',
      path: '/shop',
      domain: 'shop.example',
      maxAge: '+1h',
      httpOnly: false,
      sameSite: 'Strict',
    };
    const { visit, client } = visitor({ cookie }, { url: 'http://shop.example/shop/a.cgi' });
    const { cookies, result: id } = await visit(setName);
    const shown = parts(cookies[0]).filter((part) => !part.startsWith('expires'));
    assert.deepEqual(shown, ['domain=shop.example', 'max-age=3600', 'path=/shop', 'samesite=strict', `sid=${id}`]);
    assert.equal(client.cookie('sid'), id);
    await visit((session) => session.delete());
    assert.equal(client.cookie('sid'), undefined);
  });
});

describe('a response that opened a session', () => {
  const cacheControl = async (options, step, request) =>
    (await visitor(options).visit(step, request)).headers.get('cache-control');

  test("is private, a stranger's and a read-only one too", async () => {
    assert.equal(await cacheControl({}, setName), 'private');
    assert.equal(await cacheControl({}, valuesOf), 'private');
    assert.equal(await cacheControl({ readOnly: true }, valuesOf), 'private');
    assert.equal(await cacheControl({}, (_, q) => q.print(q.redirect('/next')), { ownHeader: true }), 'private');
  });

  test("has the script's own Cache-Control alone, if it gives one", async () => {
    const step = (_, q) => q.print(q.header({ 'Cache-Control': 'public, max-age=60' }));
    assert.equal(await cacheControl({}, step, { ownHeader: true }), 'public, max-age=60');
  });
});

describe('an id', () => {
  test('is looked for in 8 cookies, and then in the parameter', async () => {
    const store = remoteStore();
    const id = await stored({ store });
    const behind = (count) =>
      [...Array.from({ length: count }, (_, n) => String(n).repeat(32)), id].join('; CGISESSID=');
    const { ask } = visitor({ store, idParam: 'sid' });
    assert.deepEqual(await ask(valuesOf, withId(behind(7))), { name: 'Kim' });
    assert.deepEqual(await ask(valuesOf, withId(behind(8))), {});
    assert.deepEqual(await ask(valuesOf, { ...withId(ID), url: `?sid=${id}` }), { name: 'Kim' });
  });

  test('with matchAddress opens no session that has no address', async () => {
    const store = memoryStore();
    assert.deepEqual(await visitor({ store, matchAddress: true }).ask(valuesOf, withId(await stored({ store }))), {});
  });

  test("with matchAddress opens an older application's row at the address that it states", async () => {
    const store = { read: () => ({ data: '{"user":"kim","_SESSION_REMOTE_ADDR":"2001:DB8::1"}' }) };
    const from = (REMOTE_ADDR) =>
      visitor({ store, matchAddress: true }).ask(valuesOf, { ...withId(ID), env: { REMOTE_ADDR } });
    assert.deepEqual([await from('2001:db8:0::1'), await from('2001:db8::2')], [{ user: 'kim' }, {}]);
  });

  test('varies in each of its 128 bits', async () => {
    const store = memoryStore();
    const ids = await Promise.all(Array.from({ length: 100 }, async () => BigInt(`0x${(await open({ store })).id}`)));
    assert.equal(new Set(ids).size, 100);
    assert.deepEqual([ids.reduce((a, b) => a | b), ids.reduce((a, b) => a & b)], [2n ** 128n - 1n, 0n]);
  });

  test('that is unknown or expired is never adopted', async (t) => {
    const [pass, store] = [clock(t), memoryStore()];
    const expired = await stored({ store, idle: 5 });
    pass(5);
    for (const id of [ID, expired]) {
      assert.notEqual(await visitor({ store }).ask(setName, withId(id)), id);
      assert.equal(store.read(id), undefined);
    }
  });

  test('that is malformed never reaches the store', async () => {
    const store = remoteStore();
    for (const id of ['', '../other', ID.toUpperCase(), `${ID}0`, `${ID}%0A`, `_${ID.slice(1)}`, '%00', 'é']) {
      assert.equal(await visitor({ store }).ask((session) => session.isNew, withId(id)), true);
    }
    assert.deepEqual(store.calls, []);
  });

  test('in a parameter counts only when asked for, and does not become a cookie', async () => {
    const store = memoryStore();
    const id = await stored({ store });
    assert.deepEqual(await visitor({ store }).ask(valuesOf, { url: `?CGISESSID=${id}` }), {});
    for (const request of [{ url: `?sid=${id}` }, { url: `?sid=${id}`, method: 'POST', fields: { a: '1' } }]) {
      const { result, cookies } = await visitor({ store, idParam: 'sid' }).visit(valuesOf, request);
      assert.deepEqual([result, cookies], [{ name: 'Kim' }, []]);
    }
  });

  test('can travel with no cookie at all', async () => {
    const { visit, ask } = visitor({ cookie: false, idParam: 'sid' });
    const { result: id, cookies } = await visit(setName);
    assert.deepEqual([cookies, await ask(valuesOf, { url: `?sid=${id}` })], [[], { name: 'Kim' }]);
  });

  test('from idFrom cannot name a record', async () => {
    const store = memoryStore();
    await updateRecord(store, 'failed logins', 60, () => 3);
    const id = recordId('failed logins');
    assert.ok(store.read(id));
    assert.deepEqual(await visitor({ store, idFrom: () => id }).ask(valuesOf), {});
  });
});

describe('regenerate', () => {
  test('keeps stored and unsaved values, and ends the old id', async () => {
    const store = remoteStore();
    const { ask, client } = visitor({ store });
    const old = await ask(setName);
    await ask((session) => (session.param('user', 7), session.regenerate()));
    assert.notEqual(client.cookie('CGISESSID'), old);
    assert.deepEqual(await listed(store), [client.cookie('CGISESSID')]);
    assert.deepEqual(await ask(valuesOf), { name: 'Kim', user: 7 });
  });

  test('keeps a new cookie from the old id for 20 seconds, unless that request logs in or out', async (t) => {
    const [pass, store] = [clock(t), memoryStore()];
    const old = await stored({ store });
    await (await open({ store }, old)).regenerate();
    const cookies = async (step, options) =>
      (await visitor({ store, ...options }).visit(step, withId(old))).cookies.length;
    pass(19);
    assert.equal(await cookies(setName), 0);
    assert.equal(await cookies((session, q, header) => (header(), setName(session)), { saveUninitialized: true }), 0);
    assert.equal(await cookies((session) => (setName(session), session.regenerate())), 1);
    assert.equal(await cookies((session) => session.delete()), 1);
    pass(1);
    assert.equal(await cookies(setName), 1);
  });

  test('must be awaited, and come before the header', async () => {
    const { ask } = visitor({ store: remoteStore() });
    await ask(setName);
    await ask(async (session, q, header) => {
      const moving = session.regenerate();
      assert.throws(header, { code: 'HEADER_MADE', message: /Await regenerate/ });
      await moving;
      header();
      await assert.rejects(session.regenerate(), { code: 'HEADER_MADE' });
    });
    assert.deepEqual(await ask(valuesOf), { name: 'Kim' });
  });

  test('that fails leaves the session under its old id', async () => {
    const store = remoteStore();
    const { ask } = visitor({ store });
    const id = await ask(setName);
    for (const method of ['write', 'remove']) {
      await ask(async (session) => {
        store.failing = [method];
        await assert.rejects(session.regenerate(), { code: 'STORE_FAILED' });
        store.failing = [];
      });
      assert.deepEqual(await ask((session) => [session.id, session.param('name')]), [id, 'Kim']);
    }
  });

  test('is not undone by the cookie of a visit that began just before it', async (t) => {
    const [pass, inner] = [clock(t), memoryStore()];
    const login = await open({ store: inner }, await stored({ store: inner }));
    const store = { ...inner, write: (...args) => login.regenerate().then(() => inner.write(...args)) };
    pass(60);
    assert.equal((await open({ store, cookie: { maxAge: '+1w' } }, login.id)).cookie(), undefined);
  });

  test('in two requests at once gives one new session, not two', async () => {
    const store = remoteStore();
    const id = await stored({ store });
    const both = [await open({ store }, id), await open({ store }, id)];
    const outcomes = await Promise.allSettled(both.map((session) => session.regenerate()));
    assert.deepEqual(outcomes.map(({ reason }) => reason?.code).sort(), ['GONE', undefined]);
    assert.equal((await listed(store)).length, 1);
  });
});

describe('delete', () => {
  test('removes the session though another request changed it meanwhile', async () => {
    const store = memoryStore();
    const id = await stored({ store });
    const [logout, other] = [await open({ store }, id), await open({ store }, id)];
    await other.update('n', () => 1);
    await logout.delete();
    assert.deepEqual(await listed(store), []);
  });

  test('lets a later value start a new session', async () => {
    const { ask } = visitor();
    const old = await ask(setName);
    await ask(async (session) => {
      await session.delete();
      session.param('notice', 'Goodbye');
    });
    assert.deepEqual(await ask((session) => [session.id === old, valuesOf(session)]), [false, { notice: 'Goodbye' }]);
  });

  test('that fails says so, and can be tried again', async () => {
    const store = remoteStore();
    const session = await open({ store }, await stored({ store }));
    store.failing = ['remove'];
    await assert.rejects(session.delete(), { code: 'STORE_FAILED' });
    store.failing = [];
    await session.delete();
    assert.deepEqual(await listed(store), []);
  });
});

describe('a read-only session', () => {
  const older = { read: (id) => (id === 'Zx81-k' ? { data: '{"user":"kim"}' } : undefined) };
  const idFrom = (q) => q.cookie('login');

  test("honours an older application's cookie and rows", async () => {
    const { visit } = visitor({ store: older, idFrom });
    const { result, cookies } = await visit(valuesOf, { headers: { cookie: 'login=Zx81-k' } });
    assert.deepEqual([result, cookies], [{ user: 'kim' }, []]);
    assert.deepEqual((await visit(valuesOf, { headers: { cookie: 'login=other' } })).result, {});
  });

  test('takes a huge expiry for never', async () => {
    const store = { read: () => ({ data: '{}', expires: 40_000_000_000_000 }) };
    assert.equal((await open({ store }, ID)).expires, undefined);
  });

  test('refuses every change, and does not note the visit', async (t) => {
    const [pass, store] = [clock(t), remoteStore()];
    const id = await stored({ store });
    pass(3600);
    store.calls.length = 0;
    const session = await open({ store, readOnly: true }, id);
    const changes = [
      () => session.param('a', 1),
      () => session.clear(),
      () => session.expire('+1w'),
      () => session.update('a', () => 1),
      () => session.regenerate(),
      () => session.delete(),
    ];
    for (const change of changes) await assert.rejects(async () => change(), { code: 'READ_ONLY' });
    assert.deepEqual([new Set(store.calls), valuesOf(session)], [new Set(['read']), { name: 'Kim' }]);
  });
});
