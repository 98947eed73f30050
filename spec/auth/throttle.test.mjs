import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { listUsers } from 'cgi-simple/auth';
import { memoryStore } from 'cgi-simple/session';
import { stopClock } from '../flow/visitor.mjs';
import { SHA1_OF_TEA, site, TEA } from './site.mjs';

/** Each attempt comes from a new browser, with no cookie. */
function door(throttle, options) {
  const store = memoryStore();
  async function attempt(name, password, REMOTE_ADDR = '192.0.2.1', headers = {}) {
    const request = { env: { REMOTE_ADDR }, headers };
    const result = await site({ throttle, ...options }, { store }).ask(
      (login) => login.logIn(name, password),
      '',
      request,
    );
    return result.retryAfter ?? result.reason ?? 'ok';
  }
  async function fail(count, next) {
    for (let i = 0; i < count; i++) assert.equal(await attempt(...next(i)), 'invalid', `attempt ${i + 1}`);
  }
  return { attempt, fail, store };
}

describe('the throttle', () => {
  for (const name of ['kim', 'nobody']) {
    it(`stops guesses at ${name} after 5, for 15 minutes from the first`, async (t) => {
      const wait = stopClock(t);
      const { attempt, fail } = door();
      await fail(5, () => (wait(10), [name, 'x']));
      assert.equal(await attempt(name, 'tea'), 860);
      wait(859);
      assert.equal(await attempt(name, 'tea'), 1);
      wait(1);
      assert.equal(await attempt(name, 'tea'), name === 'kim' ? 'ok' : 'invalid');
    });
  }

  it('does not let one address lock a user out of another', async () => {
    const { attempt } = door();
    for (let i = 0; i < 60; i++) await attempt('kim', 'x');
    assert.deepEqual([await attempt('kim', 'tea', '192.0.2.2'), await attempt('noor', 'tea')], ['ok', 'ok']);
  });

  it('stops one name after 50 from anywhere, and one address after 50 whatever the names', async (t) => {
    stopClock(t);
    const { attempt, fail } = door();
    await fail(50, (i) => ['kim', 'x', `198.51.100.${i}`]);
    assert.equal(await attempt('kim', 'tea'), 900);
    await fail(49, (i) => [`user${i}`, 'x']);
    assert.equal(await attempt('noor', 'tea'), 'ok');
    await fail(1, () => ['last', 'x']);
    assert.equal(await attempt('noor', 'tea'), 900);
  });

  it('starts again after a good login, and counts none', async () => {
    const { attempt, fail } = door({ attempts: 2, perName: 4, perAddress: 4 });
    for (let i = 0; i < 3; i++) {
      await fail(1, () => ['kim', 'x']);
      assert.equal(await attempt('kim', 'tea'), 'ok');
    }
  });

  it('counts the spellings of a name together, and the addresses of an IPv6 network', async (t) => {
    stopClock(t);
    const { attempt, fail } = door({ attempts: 4, window: '+1m' });
    const addresses = ['2001:db8::1', '2001:DB8:0:0:1::', '2001:0db8::5:6:7:8', '2001:db8::1%eth0'];
    await fail(4, (i) => [['KIM', 'kim ', 'kím', 'ｋim'][i], 'x', addresses[i]]);
    assert.deepEqual(
      [await attempt('kim', 'tea', '2001:db8::9'), await attempt('kim', 'tea', '2001:db8:0:1::')],
      [60, 'ok'],
    );
    await fail(4, () => ['noor', 'x', '::ffff:192.0.2.1']);
    assert.deepEqual([await attempt('noor', 'tea'), await attempt('noor', 'tea', '::ffff:192.0.2.2')], [60, 'ok']);
  });

  it('counts an address as one, whatever its port and spelling', async (t) => {
    stopClock(t);
    for (const addresses of [
      ['198.51.100.4:1', '[::ffff:198.51.100.4]:2', '::ffff:c633:6404', ' 198.51.100.4'],
      ['[2001:db8::4]:1', '[2001:db8::5]', '2001:db8:0:0:1:2:3:4:5000', '2001:db8::6'],
    ]) {
      const { attempt, fail } = door({ attempts: 3 });
      await fail(3, (i) => ['kim', 'x', addresses[i]]);
      assert.deepEqual([await attempt('kim', 'tea', addresses[3]), await attempt('kim', 'tea', '::1')], [900, 'ok']);
    }
  });

  it("lets no login clear another user's failures, or be refused for them", async (t) => {
    stopClock(t);
    const users = listUsers(['sam', 'Sam', 'sām'].map((name) => ({ name, passwordHash: TEA })));
    const { attempt, fail } = door({ attempts: 2, perName: 2 }, { users });
    await fail(1, () => ['Sam', 'x']);
    assert.equal(await attempt('sam', 'tea'), 'ok');
    await fail(1, () => ['Sam', 'x']);
    const answers = [await attempt('sām', 'tea'), await attempt('sam', 'tea'), await attempt('Sam', 'tea')];
    assert.deepEqual(answers, ['ok', 'ok', 900]);
  });

  it('does not tell by the count of a look-alike whether a user exists', async (t) => {
    stopClock(t);
    for (const names of [['Sam'], []]) {
      for (const [first, second] of [
        ['SAM', 'Sam'],
        ['Sam', 'SAM'],
      ]) {
        const users = listUsers(names.map((name) => ({ name, passwordHash: TEA })));
        const { attempt, fail } = door({ attempts: 2 }, { users });
        await fail(2, () => [first, 'x']);
        assert.equal(await attempt(second, 'x'), 900);
      }
    }
  });

  it('gives the spellings of a name no attempts of their own at a directory server', async (t) => {
    stopClock(t);
    const users = { find: (name) => ({ name }), checkPassword: () => false };
    const { attempt, fail } = door({ attempts: 2 }, { users });
    await fail(2, (i) => [['Sam', 'sAm'][i], 'x']);
    assert.equal(await attempt('saM', 'x'), 900);
  });

  it('lets a user in from anywhere once their password is reset, and counts anew', async (t) => {
    stopClock(t);
    const user = { name: 'sam', passwordHash: TEA };
    const { attempt, fail } = door({ attempts: 2, perName: 2 }, { users: listUsers([user]) });
    await fail(2, () => ['sam', 'x']);
    assert.equal(await attempt('sam', 'tea', '192.0.2.2'), 900);
    user.passwordHash = SHA1_OF_TEA;
    assert.deepEqual([await attempt('sam', 'tea'), await attempt('sam', 'tea', '192.0.2.2')], ['ok', 'ok']);
    await fail(2, () => ['sam', 'x']);
    assert.equal(await attempt('sam', 'tea'), 900);
  });

  it("clears this address's failures at logInAs, those under a mistyped name too", async () => {
    const { logIn, ask } = site({ throttle: { attempts: 2 } });
    for (const name of ['Kim', 'kim']) await logIn(name, 'x');
    assert.equal((await logIn('kim', 'tea')).reason, 'throttled');
    await ask((login) => login.logInAs('kim'));
    assert.equal((await logIn('kim', 'tea')).ok, true);
  });

  it('takes the address from a proxy only when told how', async (t) => {
    stopClock(t);
    for (const [address, result] of [
      [undefined, 900],
      [(q) => q.http('X-Real-IP'), 'ok'],
    ]) {
      const { attempt } = door({ attempts: 1, address });
      await attempt('kim', 'x', '127.0.0.1', { 'X-Real-IP': '192.0.2.1' });
      assert.equal(await attempt('kim', 'tea', '127.0.0.1', { 'X-Real-IP': '192.0.2.2' }), result);
    }
  });

  it('stores no name, and nothing that outlasts the window', async (t) => {
    const wait = stopClock(t);
    const { fail, store } = door();
    const { mock } = t.mock.method(store, 'write');
    await fail(1, () => ['typed-my-password-here', 'x']);
    assert.equal(mock.callCount(), 3);
    assert.doesNotMatch(JSON.stringify(mock.calls.map((call) => call.arguments)), /typed|192\.0/);
    wait(900);
    assert.deepEqual([store.prune(), [...store.list()]], [3, []]);
  });

  it('lets nobody in while its store is away', async (t) => {
    const { attempt, store } = door();
    t.mock.method(store, 'read', () => Promise.reject(new Error('away')));
    await assert.rejects(attempt('kim', 'tea'), { code: 'STORE_FAILED' });
  });

  it('can be switched off', () => door(false).fail(6, () => ['kim', 'x']));
});
