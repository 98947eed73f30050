import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import crypto from 'node:crypto';
import fs from 'node:fs';
import { describe, it } from 'node:test';
import { createAuth, hashPassword, htpasswdUsers, listUsers, needsRehash } from 'cgi-simple/auth';
import { messages, onceTokens } from 'cgi-simple/flow';
import { cookieStore, createSessions, memoryStore } from 'cgi-simple/session';
import { meeting, stopClock, visitor } from '../flow/visitor.mjs';
import { tempFolder, writeFiles } from '../support/files.mjs';
import { INVALID, SHA1_OF_TEA, site, TEA } from './site.mjs';
import { needs } from '../support/programs.mjs';

describe('logIn', () => {
  it('remembers the user under a new id, with the values of the session and without the hash', async () => {
    const { ask, logIn, who, client, store, stored } = site();
    await ask((login, session) => session.param('cart', 3));
    const before = client.cookie('CGISESSID');
    assert.deepEqual([await logIn('kim', 'coffee'), client.cookie('CGISESSID')], [INVALID, before]);
    assert.deepEqual(await logIn('kim', 'tea'), { ok: true, user: { name: 'kim', roles: ['admin', 'staff'] } });
    assert.deepEqual([await who(), await ask((login, session) => session.param('cart'))], ['kim', 3]);
    assert.notEqual(client.cookie('CGISESSID'), before);
    assert.equal(await store.read(before), undefined);
    assert.ok(!(await stored()).includes(TEA.slice(-10)));
  });

  it('gives one answer, after one scrypt, to whoever is refused', async (t) => {
    const { logIn, users } = site();
    users.push({ name: 'old', passwordHash: SHA1_OF_TEA }, { name: 'none' }, { name: 'clear', passwordHash: 'tea' });
    users.push({ name: 'off', passwordHash: TEA, active: false }, { name: 'zero', passwordHash: TEA, active: 0 });
    const scrypt = t.mock.method(crypto, 'scrypt');
    const attempts = [
      ['kim', 'x'],
      ['old', 'x'],
      ...['nobody', 'none', 'clear', 'off', 'zero', '', 'a\0'].map((name) => [name, 'tea']),
    ];
    for (const [name, password] of attempts) {
      scrypt.mock.resetCalls();
      assert.deepEqual(await logIn(name, password), INVALID, name);
      assert.deepEqual(
        scrypt.mock.calls.map((call) => call.arguments[3].N),
        [1024],
        name,
      );
    }
  });

  it('refuses what is missing, empty, too long or no text, without asking the source', async () => {
    const asked = [];
    const find = (name) => (asked.push(name), { name });
    const { logIn } = site({ users: { find, checkPassword: () => true }, throttle: false });
    for (const name of [undefined, '', { $ne: '' }, 'x'.repeat(256)])
      assert.deepEqual(await logIn(name, 'tea'), INVALID);
    assert.deepEqual(asked, []);
    for (const password of [undefined, '', ['tea'], 'x'.repeat(1025)])
      assert.deepEqual(await logIn('kim', password), INVALID);
    assert.equal((await logIn('x'.repeat(255), 'x'.repeat(1024))).ok, true);
  });

  it('lets a source check the password, and remembers its spelling of the name', async () => {
    const find = (name) => ({ name: name.toLowerCase(), active: name !== 'off' });
    const { logIn, who } = site({ users: { find, checkPassword: async (_, password) => password === 'tea' || 'no' } });
    assert.deepEqual([await logIn('KIM', 'x'), await logIn('off', 'tea')], [INVALID, INVALID]);
    await logIn('KIM', 'tea');
    assert.equal(await who(), 'kim');
  });

  it('finds a name whose accents are composed in one place and combining in the other', async () => {
    const forms = ['NFC', 'NFD'].map((form) => 'Åsa'.normalize(form));
    for (const [name, typed] of [forms, forms.toReversed()]) {
      const { logIn, who } = site({ users: listUsers([{ name, passwordHash: TEA }]) });
      await logIn(typed, 'tea');
      assert.equal(await who(), name);
    }
  });

  it('ignores spaces around a name, unless a user has that very name', async () => {
    const { logIn, users } = site();
    assert.equal((await logIn(' kim ', 'tea')).user.name, 'kim');
    assert.deepEqual(await logIn('kim', 'tea '), INVALID);
    users.push({ name: 'kim ', passwordHash: TEA });
    assert.equal((await logIn('kim ', 'tea')).user.name, 'kim ');
  });

  it("gives a source's checkPassword the composed form too", async () => {
    const users = { find: (name) => ({ name }), checkPassword: (_, password) => password === 'th\u00e9' };
    assert.equal((await site({ users }).logIn('kim', 'the\u0301')).ok, true);
  });

  it('keeps the cart, and no token, of a session that ended during the login', async () => {
    const { run, ask } = site();
    const token = await run((session) => (session.param('cart', 3), onceTokens(session).create()));
    const left = await ask(async (login, session) => {
      await run((other) => other.delete());
      await login.logIn('kim', 'tea');
      return [session.param('cart'), await onceTokens(session).consume(token)];
    });
    assert.deepEqual(left, [3, false]);
  });

  it('takes clear text when asked to', async () => {
    const { logIn } = site({ users: listUsers([{ name: 'kim', passwordHash: 'tea' }]), clearText: true });
    assert.equal((await logIn('kim', 'tea')).ok, true);
  });

  it("gives the next user nothing of the last one's session", async () => {
    const { ask, logIn } = site();
    await logIn('kim', 'tea');
    await ask((login, session) => session.param('draft', 'private'));
    for (const [name, left] of [
      ['kim', ['draft']],
      ['noor', []],
    ]) {
      await logIn(name, 'tea');
      assert.deepEqual(await ask((login, session) => [login.user.name, session.param()]), [name, left]);
    }
  });

  it('keeps the cart in both requests of a double click', async () => {
    const { ask, store, auth } = site();
    await ask((login, session) => session.param('cart', 3));
    const together = meeting(2);
    const click = () => ask(async (login, session) => (await together(), await login.logIn('kim', 'tea'), session.id));
    for (const id of await Promise.all([click(), click()])) {
      const work = async (session) => [(await auth.open(session)).user?.name, session.param('cart')];
      assert.deepEqual(await visitor({ store }).run(work, '', { headers: { cookie: `CGISESSID=${id}` } }), ['kim', 3]);
    }
  });

  it('works in a cookie store, once the throttle has a store of its own', async () => {
    const store = cookieStore({ secrets: ['s'.repeat(32)] });
    await assert.rejects(site({}, { store }).logIn('kim', 'tea'), /throttle: \{ store \}/);
    const { logIn, who, ask } = site({ throttle: { store: memoryStore() } }, { store });
    await logIn('kim', 'tea');
    assert.equal(await who(), 'kim');
    await ask((login) => login.logOut());
    assert.equal(await who(), undefined);
  });

  it('lets nobody in whose `active` is no clear yes', async () => {
    const withActive = (active) => site({ users: { find: (name) => ({ name, passwordHash: TEA, active }) } });
    for (const active of [true, 1, 1n, undefined]) assert.ok((await withActive(active).logIn('kim', 'tea')).ok);
    for (const active of [false, 0, 0n, null]) assert.deepEqual(await withActive(active).logIn('kim', 'tea'), INVALID);
    for (const active of ['0', 'false', 'N', Buffer.from([0]), -1, Promise.resolve(false)]) {
      await assert.rejects(withActive(active).logIn('kim', 'tea'), /active must be true or false/);
    }
  });

  it("refuses an ORM's model, whose copy would hold the hash and no name", async () => {
    class Model {
      row = { name: 'kim', passwordHash: TEA };
      get name() {
        return this.row.name;
      }
      get passwordHash() {
        return this.row.passwordHash;
      }
    }
    await assert.rejects(site({ users: { find: () => new Model() } }).logIn('kim', 'tea'), /plain object/);
  });

  it("throws on a programmer's mistake", async () => {
    const users = listUsers([]);
    assert.throws(() => createAuth({}), /needs one of the options/);
    assert.throws(() => createAuth({ users: [] }), /listUsers\(\)/);
    assert.throws(() => createAuth({ users, realms: { users } }), /not both/);
    assert.throws(() => createAuth({ users, upgradeHashes: true }), /replaceHash/);
    assert.throws(() => createAuth({ users, throttle: { attempts: 0 } }), /at least 1/);
    await assert.rejects(
      site().ask((login, _, q) => (q.header(), login.logIn('kim', 'tea'))),
      /before header/,
    );
    await assert.rejects(site({ users: { find: () => [] } }).logIn('kim', 'tea'), /a user with a name/);
  });
});

describe('a session that is logged in', () => {
  it('ends at logOut, after which a message starts a new one', async () => {
    const { ask, logIn, who, client, store } = site();
    await logIn('kim', 'tea');
    const id = client.cookie('CGISESSID');
    assert.equal(
      await ask(async (login, session) => (await login.logOut(), messages(session).add('Bye'), login.user)),
      undefined,
    );
    assert.deepEqual([await who(), await store.read(id)], [undefined, undefined]);
    assert.equal((await ask((login, session) => messages(session).take()))[0].text, 'Bye');
  });

  const CHANGES = {
    'made inactive': (users) => (users[0] = { ...users[0], active: false }),
    removed: (users) => users.shift(),
    'given a new password': (users) => (users[0] = { ...users[0], passwordHash: SHA1_OF_TEA }),
  };
  for (const [change, apply] of Object.entries(CHANGES)) {
    it(`ends for good when its user is ${change}`, async () => {
      const { logIn, who, users } = site();
      await logIn('kim', 'tea');
      const [kim] = users;
      apply(users);
      assert.equal(await who(), undefined);
      users[0] = kim;
      assert.equal(await who(), undefined);
    });
  }

  it('goes on after a change of password through logInAs, which takes no inactive user', async () => {
    const { ask, logIn, who, users } = site();
    await logIn('kim', 'tea');
    await ask((login) => ((users[0].passwordHash = SHA1_OF_TEA), login.logInAs('kim')));
    users[1].active = false;
    for (const name of ['noor', 'nobody']) assert.equal(await ask((login) => login.logInAs(name)), undefined);
    assert.equal(await who(), 'kim');
  });

  it('does not pass to another user whom the source finds under that name', async () => {
    let name = 'kim';
    const { ask, who } = site({ users: { find: () => ({ name }) } });
    await ask((login) => login.logInAs('kim'));
    name = 'KIM';
    assert.equal(await who(), undefined);
  });

  it('outlasts a fault of the source, which is thrown', async () => {
    let away = false;
    const find = async (name) => (away ? Promise.reject(new Error('away')) : { name, passwordHash: TEA });
    const { logIn, who } = site({ users: { find } });
    await logIn('kim', 'tea');
    away = true;
    await assert.rejects(who(), /away/);
    away = false;
    assert.equal(await who(), 'kim');
  });

  it('is remembered for as long as expire() says after the login', async (t) => {
    const wait = stopClock(t);
    const { answer, who } = site();
    const { headers } = await answer(
      async (login, session) => (await login.logIn('kim', 'tea'), session.expire('+30d')),
    );
    assert.match(headers.get('set-cookie'), /max-age=2592000/i);
    wait(29 * 86_400);
    assert.equal(await who(), 'kim');
  });

  it('cannot be made from a form through saveParam', async () => {
    const { ask, who } = site();
    await ask((login, session) => session.saveParam(), '?_SESSION_.auth.user.v1=kim&user=kim');
    assert.equal(await who(), undefined);
  });
});

describe('nameFrom', () => {
  const nameFrom = (session) => session.param('user');
  async function userFor(value, options) {
    const { run, who, users } = site({ nameFrom, ...options });
    users[1].active = false;
    await run((session) => session.param('user', value));
    return who();
  }

  it('takes an unknown or inactive name, and an empty value, for a stranger', async () => {
    assert.equal(await userFor('kim'), 'kim');
    for (const value of ['nobody', 'noor', '', 0, null, false]) assert.equal(await userFor(value), undefined);
  });

  it('takes any name, digits too, when there is no source', async () => {
    assert.equal(await userFor(1042, { users: undefined }), '1042');
  });

  it("throws on a programmer's mistake", async () => {
    await assert.rejects(userFor({ name: 'kim' }), /must return a user's name/);
    await assert.rejects(site({ nameFrom }).logIn('kim', 'tea'), /another application logs users in/);
    assert.throws(() => createAuth({ nameFrom, remoteUser: true }), /not both/);
  });
});

describe('a guarded page', () => {
  const guards = {
    guard: (login) => login.guard(),
    assertRoles: (login) => login.assertRoles('staff'),
    assertAnyRole: (login) => login.assertAnyRole('staff'),
  };
  for (const [name, guard] of Object.entries(guards)) {
    it(`is not stored after ${name}, even if other sessions are opened later`, async () => {
      const { logIn, answer } = site();
      await logIn('kim', 'tea');
      const others = createSessions({ store: memoryStore(), cookie: { name: 'other' } });
      const { headers } = await answer(async (login, _, q) => (await guard(login), others.open(q)));
      assert.equal(headers.get('cache-control'), 'no-store');
    });
  }
});

describe('realms', () => {
  it('keeps users of one name apart', async () => {
    const staff = listUsers([{ name: 'kim', passwordHash: await hashPassword('key', { cost: 10 }), desk: 4 }]);
    const realms = { customers: listUsers([{ name: 'kim', passwordHash: TEA }]), staff };
    const { ask, run, logIn, auth } = site({ users: undefined, realms });
    const current = (login) => [login.realm, login.user];
    assert.deepEqual([await logIn('kim', 'key'), await logIn('kim', 'tea', { realm: 'staff' })], [INVALID, INVALID]);
    await logIn('kim', 'tea');
    assert.deepEqual(await ask(current), ['customers', { name: 'kim' }]);
    await logIn('kim', 'key', { realm: 'staff' });
    assert.equal(await run(async (session) => (await createAuth({ users: staff }).open(session)).user), undefined);
    assert.deepEqual(await ask(current), ['staff', await auth.findUser('kim', { realm: 'staff' })]);
    await assert.rejects(logIn('kim', 'key', { realm: 'stuff' }), /The realms are customers, staff/);
  });
});

describe('upgradeHashes', () => {
  function oldSite(options) {
    const file = `${writeFiles(tempFolder(), { passwd: `kim:${SHA1_OF_TEA}\n` })}/passwd`;
    const source = htpasswdUsers({ file });
    return {
      ...site({ users: source, upgradeHashes: true, ...options }),
      source,
      file,
      hash: () => source.find('kim').passwordHash,
    };
  }

  it('replaces an old hash at a good login, once, and only when asked', needs('flock'), async () => {
    const unasked = oldSite({ upgradeHashes: false });
    await unasked.logIn('kim', 'tea');
    const { logIn, who, hash } = oldSite();
    await logIn('kim', 'coffee');
    assert.deepEqual([unasked.hash(), hash()], [SHA1_OF_TEA, SHA1_OF_TEA]);
    await logIn('kim', 'tea');
    const upgraded = hash();
    assert.deepEqual([needsRehash(upgraded, { cost: 10 }), await who()], [false, 'kim']);
    assert.deepEqual([(await logIn('kim', 'tea')).ok, hash()], [true, upgraded]);
  });

  it('keeps a hash that would pass a typing mistake', needs('htpasswd', 'flock'), async () => {
    const long = 'long '.repeat(15);
    for (const [flag, password, typed, isUpgraded] of [
      ['-d', 'marmalade', 'marmaladd', false],
      ['-d', 'marmalade', 'marmalad', false],
      ['-B', `${long}tail`, `${long}tial`, false],
      ['-d', 'quince', 'quince', true],
      ['-B', 'marmalade', 'marmalade', true],
    ]) {
      const { logIn, hash, file } = oldSite();
      execFileSync('htpasswd', ['-b', flag, file, 'kim', password], { stdio: 'ignore' });
      assert.deepEqual([(await logIn('kim', typed)).ok, (await logIn('kim', password)).ok], [true, true]);
      assert.equal(hash().startsWith('$scrypt$'), isUpgraded, typed);
    }
  });

  it('logs a failure to store it, and lets the user in', async () => {
    const { answer, who, source } = oldSite();
    source.replaceHash = () => Promise.reject(new Error('read-only'));
    assert.match((await answer((login) => login.logIn('kim', 'tea'))).errorLog[0], /not upgraded: read-only/);
    assert.equal(await who(), 'kim');
  });

  it('goes by a hash that was stored meanwhile', async () => {
    for (const [password, user] of [
      ['tea', 'kim'],
      ['changed', undefined],
    ]) {
      const { logIn, who, source, file } = oldSite();
      source.replaceHash = async () => fs.writeFileSync(file, `kim:${await hashPassword(password, { cost: 10 })}`);
      await logIn('kim', 'tea');
      assert.equal(await who(), user);
    }
  });
});
