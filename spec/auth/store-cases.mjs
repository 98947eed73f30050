// What sessions and login promise on every store. `store()` gives the store, which the cases share.
import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { it } from 'node:test';
import { createAuth, listUsers } from 'cgi-simple/auth';
import { continuations, csrfTokens, onceTokens } from 'cgi-simple/flow';
import { memoryStore } from 'cgi-simple/session';
import { meeting, stopClock, visitor } from '../flow/visitor.mjs';
import { SHA1_OF_TEA, site, TEA } from './site.mjs';

const withCookies = (...values) => ({ headers: { cookie: values.map((value) => `CGISESSID=${value}`).join('; ') } });
const from = (REMOTE_ADDR) => ({ env: { REMOTE_ADDR } });
const setCart = (session) => session.param('cart', 3);
const cart = (session) => session.param('cart');

/** These hold for a cookie store too. */
export function sessionCases(store) {
  const shop = (options) => site({ throttle: { store: memoryStore() } }, { store: store(), ...options });

  it('finds the live cookie behind dead and malformed ones of its name', async (t) => {
    const wait = stopClock(t);
    const [expired, live] = [shop({ absolute: 60 }), shop({ absolute: 60 })];
    await expired.run((session) => session.param('cart', 1));
    wait(60);
    await live.run(setCart);
    const values = ['junk', 'b'.repeat(32), ...[expired, live].map(({ client }) => client.cookie('CGISESSID'))];
    const { result, headers } = await shop({ absolute: 60 }).visit(cart, '', withCookies(...values));
    assert.deepEqual([result, headers.getSetCookie()], [3, []]);
  });

  it('counts the absolute expiry from the login', async (t) => {
    const wait = stopClock(t);
    const { run, logIn, who } = shop({ absolute: 1000, idle: 900 });
    await run(setCart);
    wait(600);
    await logIn('kim', 'tea');
    for (const [seconds, user] of [
      [500, 'kim'],
      [499, 'kim'],
      [1, undefined],
    ]) {
      wait(seconds);
      assert.equal(await who(), user);
    }
  });

  it('with matchAddress opens a session only at its first address, however that is spelt', async () => {
    const { run, ask } = shop({ matchAddress: true });
    await run(setCart, '', from('203.0.113.7'));
    await ask((login) => login.logInAs('kim'), '', from('203.0.113.7'));
    const seen = [];
    for (const address of ['203.0.113.70', '::ffff:203.0.113.7', '2001:db8::7', '203.0.113.7:4000']) {
      seen.push(await run(cart, '', from(address)));
    }
    assert.deepEqual(seen, [undefined, 3, undefined, 3]);
  });

  it('gives auth the user that nameFrom finds, until the value goes', async () => {
    const users = listUsers([{ name: 'noor', roles: ['staff'] }]);
    const auth = createAuth({ users, nameFrom: (session) => session.param('member') });
    const older = visitor({ store: store() });
    const guarded = (readOnly) =>
      visitor({ store: store(), readOnly }).run(
        async (session) => (await (await auth.open(session)).guard({ roles: 'staff' }))?.name,
        '',
        withCookies(older.client.cookie('CGISESSID')),
      );
    await older.run((session) => (setCart(session), session.param('member', 'noor')));
    assert.deepEqual([await guarded(false), await guarded(true)], ['noor', 'noor']);
    await older.run((session) => session.clear('member'));
    assert.deepEqual([await guarded(false), await guarded(true)], [undefined, undefined]);
  });
}

/** These need a store on the server. */
export function serverCases(store) {
  const shop = (options) => site({ throttle: false }, { store: store(), ...options });

  const RENEWALS = {
    'a login': (login) => login.logInAs('kim'),
    "another user's login": (login) => login.logInAs('noor'),
    'regenerate()': (login, session) => session.regenerate(),
  };
  for (const [name, renew] of Object.entries(RENEWALS)) {
    it(`gives a request that left before ${name} no session and no cookie`, async (t) => {
      stopClock(t);
      const { ask, answer, client } = shop();
      await ask(async (login, session) => (await login.logInAs('kim'), setCart(session)));
      const old = withCookies(client.cookie('CGISESSID'));
      await ask(renew);
      const showForm = (login, session) => (csrfTokens(session).create(), [login.user, cart(session)]);
      const { result, headers } = await answer(showForm, '', old);
      assert.deepEqual([result, headers.getSetCookie()], [[undefined, undefined], []]);
    });
  }

  it('keeps the login of a password change that overtakes another request', async (t) => {
    stopClock(t);
    const { ask, run, who, users, auth } = shop();
    await ask((login) => login.logInAs('kim'));
    await run(async (session) => {
      await ask((login) => ((users[0].passwordHash = SHA1_OF_TEA), login.logInAs('kim')));
      assert.equal((await auth.open(session)).user, undefined);
    });
    assert.equal(await who(), 'kim');
  });

  it('lets the clicks on a login form share one session, in which each thing happens once', async () => {
    const { run, ask } = shop();
    const orders = [];
    const later = (session) => continuations(session, { order: (item) => orders.push(item) }, { onExpired() {} });
    const [token, url] = await run((session) => {
      setCart(session);
      return [onceTokens(session).create(), later(session).save('order', 'tea')];
    });
    const together = meeting(3);
    async function click(login, session) {
      await together();
      await login.logInAs('kim');
      await later(session).resume();
      return { id: session.id, first: await onceTokens(session).consume(token) };
    }
    const clicks = await Promise.all([ask(click, url), ask(click, url), ask(click, url)]);
    assert.deepEqual([clicks.filter(({ first }) => first).length, orders], [1, ['tea']]);
    assert.equal(new Set(clicks.map(({ id }) => id)).size, 1);
    assert.deepEqual(await ask((login, session) => [login.user.name, cart(session)]), ['kim', 3]);
  });

  it("lets no other user's login into that session, or use its tokens", async () => {
    const { run, ask } = shop();
    const token = await run((session) => onceTokens(session).create());
    const together = meeting(2);
    const click = (name) =>
      ask(async (login, session) => {
        await together();
        await login.logInAs(name);
        return { id: session.id, first: await onceTokens(session).consume(token) };
      });
    const clicks = await Promise.all([click('kim'), click('noor')]);
    const userOf = ({ id }) => shop().ask((login) => login.user.name, '', withCookies(id));
    assert.deepEqual(await Promise.all(clicks.map(userOf)), ['kim', 'noor']);
    assert.equal(clicks.filter(({ first }) => first).length, 1);
  });

  it('with saveUninitialized takes the first value after the header', async () => {
    const { run } = shop({ saveUninitialized: true });
    const id = await run((session, q) => (q.print(q.header()), session.id));
    assert.equal(await run((session) => session.id), id);
    const other = shop({ saveUninitialized: true });
    await other.run((session, q) => (q.print(q.header()), setCart(session)));
    assert.equal(await other.run(cart), 3);
  });

  it("keeps the failures of look-alike users apart, and forgets those at a user's old password", async () => {
    const suffix = randomUUID();
    const [plain, accented] = [`rene${suffix}`, `rené${suffix}`].map((name) => ({ name, passwordHash: TEA }));
    const { logIn } = site({ users: listUsers([plain, accented]), throttle: { attempts: 2 } }, { store: store() });
    const attempt = async ({ name }, password) => (await logIn(name, password)).reason ?? 'ok';
    assert.deepEqual([await attempt(plain, 'x'), await attempt(plain, 'y')], ['invalid', 'invalid']);
    assert.deepEqual([await attempt(accented, 'tea'), await attempt(plain, 'tea')], ['ok', 'throttled']);
    plain.passwordHash = SHA1_OF_TEA;
    assert.equal(await attempt(plain, 'tea'), 'ok');
  });
}
