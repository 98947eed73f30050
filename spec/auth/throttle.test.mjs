import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { memoryStore } from 'cgi-simple/session';
import { stopClock } from '../flow/visitor.mjs';
import { site } from './site.mjs';

/** Each attempt comes from a new browser, with no cookie. */
function door(throttle) {
  const store = memoryStore();
  async function attempt(name, password, REMOTE_ADDR = '192.0.2.1', headers = {}) {
    const request = { env: { REMOTE_ADDR }, headers };
    const result = await site({ throttle }, { store }).ask((login) => login.logIn(name, password), '', request);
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
    await fail(1, () => ['typed-my-password-here', 'x']);
    assert.doesNotMatch(JSON.stringify([...store.list()].map((id) => [id, store.read(id)])), /typed|192\.0/);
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
