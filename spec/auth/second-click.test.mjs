// A second click on Log in, after the server has finished the first.
import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { csrfTokens } from 'cgi-simple/flow';
import { stopClock } from '../flow/visitor.mjs';
import { site } from './site.mjs';

const create = (session) => csrfTokens(session).create();
const state = (login, session) => [login.user?.name, session.param('cart')];

/** A visitor with a cart, whose first click has logged in. `old` is the cookie from before. */
async function afterFirstClick() {
  const browser = site();
  const { run, ask, client } = browser;
  const token = await run((session) => (session.param('cart', 3), create(session)));
  const [old, otherToken] = [client.cookie('CGISESSID'), await run(create)];
  const logIn = async (login, session, q) =>
    csrfTokens(session).failure() ?? (await login.logIn(q.param('name'), q.param('password'))).reason ?? 'ok';
  const click = (fields, url = '/shop.cgi/login') =>
    ask(logIn, url, { method: 'POST', fields: { _csrf: token, name: 'kim', password: 'tea', ...fields } });
  assert.equal(await click(), 'ok');
  const loseAnswer = () => client.setCookie(`CGISESSID=${old}; path=/`);
  return { ...browser, old, otherToken, click, loseAnswer };
}

describe('a slow second click on Log in', () => {
  it('keeps the cart and the login when the browser never saw the first answer, click after click', async () => {
    const { click, loseAnswer, ask, client, old } = await afterFirstClick();
    for (let i = 0; i < 2; i++) {
      loseAnswer();
      assert.deepEqual([await click(), await ask(state)], ['ok', ['kim', 3]]);
      assert.notEqual(client.cookie('CGISESSID'), old);
    }
  });

  it('keeps them when the browser has the new cookie, for 20 seconds and that form only', async (t) => {
    const wait = stopClock(t);
    const { click, ask, otherToken } = await afterFirstClick();
    wait(19);
    assert.deepEqual([await click({ _csrf: otherToken }), await click({}, '/shop.cgi/pay')], ['invalid', 'invalid']);
    assert.deepEqual([await click(), await ask(state)], ['ok', ['kim', 3]]);
    wait(20);
    assert.equal(await click(), 'invalid');
  });

  it('lets a visitor who reloads the form with the old cookie log in at once', async () => {
    const { click, loseAnswer, run, who } = await afterFirstClick();
    loseAnswer();
    assert.deepEqual([await click({ _csrf: await run(create) }), await who()], ['ok', 'kim']);
  });

  it('gives the new session to nobody who has only the old id', async () => {
    const { click, loseAnswer, ask, run, client, otherToken } = await afterFirstClick();
    const current = client.cookie('CGISESSID');
    loseAnswer();
    assert.deepEqual([await click({ _csrf: otherToken }), await click({ password: 'x' })], ['invalid', 'invalid']);
    assert.deepEqual(await ask(state), [undefined, undefined]);
    // Neither another account with the same form, nor the right password from another form.
    assert.deepEqual([await click({ name: 'noor' }), await ask(state)], ['ok', ['noor', undefined]]);
    loseAnswer();
    assert.deepEqual([await click({ _csrf: await run(create) }), await ask(state)], ['ok', ['kim', undefined]]);
    assert.notEqual(client.cookie('CGISESSID'), current);
  });

  it('does not bring back a session that was logged out meanwhile', async () => {
    const { click, loseAnswer, ask } = await afterFirstClick();
    await ask((login) => login.logOut());
    loseAnswer();
    assert.deepEqual([await click(), await ask(state)], ['ok', ['kim', undefined]]);
  });
});
