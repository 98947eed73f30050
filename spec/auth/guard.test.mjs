import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { createAuth, listUsers } from 'cgi-simple/auth';
import { continuations } from 'cgi-simple/flow';
import { createSessions, memoryStore } from 'cgi-simple/session';
import { createClient } from 'cgi-simple/testing';
import { fieldOf } from '../flow/visitor.mjs';
import { site, TEA } from './site.mjs';

const loginUrl = '/shop.cgi/login';
const guard = (options) => (login) => login.guard(options);
const nextIn = ({ location }) => new URL(location, 'http://localhost').searchParams.get('_next');

describe('guard', () => {
  it('sends a stranger to the login page, and through its form back again', async () => {
    const { answer, ask, client } = site({ loginUrl });
    const wanted = '/shop.cgi/b%C3%BCcher?a=1&a=x%26y';
    const { result, status, location } = await answer(guard(), wanted);
    assert.deepEqual([result, status, client.cookie('CGISESSID')], [undefined, 303, undefined]);
    assert.equal(location.split('?')[0], loginUrl);
    const { _next } = fieldOf(await ask((login) => login.returnField(), location));
    const request = { method: 'POST', fields: { _next: _next.replaceAll('&amp;', '&') } };
    assert.equal(
      await ask(async (login) => (await login.logIn('kim', 'tea'), login.returnUrl()), loginUrl, request),
      wanted,
    );
    assert.equal((await ask(guard(), wanted)).name, 'kim');
  });

  it('finds the page without REQUEST_URI', async () => {
    const response = await site({ loginUrl }).answer(guard(), '/shop.cgi/a%20b?c=d', { env: { REQUEST_URI: '' } });
    assert.equal(nextIn(response), '/shop.cgi/a%20b?c=d');
  });

  it('returns from a POST to the page that held its form, if that is on this site', async () => {
    const { answer } = site({ loginUrl });
    const from = async (referer) => nextIn(await answer(guard(), '', { method: 'POST', headers: { referer } }));
    assert.equal(await from('https://localhost:8443/shop.cgi/cart?a=1'), '/shop.cgi/cart?a=1');
    for (const referer of ['', 'http://other.example/x', 'http://localhost//other.example', 'http://[']) {
      assert.equal(await from(referer), null, referer);
    }
  });

  it('never returns to another site', async () => {
    const { ask } = site({ loginUrl });
    const paths = [
      '//',
      '/\\',
      '\\\\',
      '/\t/',
      '/\n/',
      ' //',
      '/.//',
      '/a/..//',
      '/%2e//',
      '/./\\',
      'https://',
      'http:',
      '',
    ];
    for (const _next of [...paths.map((start) => `${start}other.example`), 'javascript:alert(1)', '/\r\nA: b', '']) {
      const work = (login) => [login.returnUrl(), login.returnUrl('/home'), String(login.returnField())];
      assert.deepEqual(await ask(work, '', { fields: { _next } }), ['/shop.cgi', '/home', ''], _next);
    }
    await assert.rejects(ask(guard({ returnTo: 'https://other.example/' })), /a URL on this site/);
  });

  it('goes on with a POST after the login, through a continuation', async () => {
    const { answer, ask } = site({ loginUrl });
    const votes = [];
    const script = async (login, session) => {
      const later = continuations(session, {
        vote: (poll, params) => votes.push([login.user.name, poll, params.param('for')]),
      });
      if (await login.guard({ returnTo: () => later.save('vote', 7) })) await later.resume();
    };
    const { location } = await answer(script, '', { method: 'POST', fields: { for: 'tea' } });
    const next = await ask(async (login) => (await login.logIn('kim', 'tea'), login.returnUrl()), location);
    assert.deepEqual([(await answer(script, next)).status, (await answer(script, next)).status], [200, 410]);
    assert.deepEqual(votes, [['kim', 7, 'tea']]);
  });

  it('gives a 403 to a user without the roles, and to a stranger where there is no login page', async () => {
    const { answer, logIn } = site();
    assert.equal((await answer(guard())).status, 403);
    await logIn('noor', 'tea');
    const both = ['admin', 'staff'];
    const CASES = [
      [{ roles: 'staff' }, 200],
      [{ anyRole: both }, 200],
      [{ roles: both }, 403],
      [{ anyRole: [] }, 403],
      [{ roles: 'staff', anyRole: 'admin' }, 403],
    ];
    for (const [options, status] of CASES) {
      const response = await answer(guard({ ...options, loginUrl }));
      assert.deepEqual([response.status, response.result?.name], [status, status === 200 ? 'noor' : undefined]);
    }
    const own = await answer((login, _, q) =>
      login.guard({ roles: 'admin', onForbidden: () => q.print(q.header({ status: 404 })) }),
    );
    assert.deepEqual([own.status, own.result], [404, undefined]);
  });

  it('takes a user of another realm for a stranger', async () => {
    const users = listUsers([{ name: 'kim', passwordHash: TEA, roles: ['admin'] }]);
    const { answer, logIn } = site({ users: undefined, realms: { customers: users, staff: users }, returnParam: 'to' });
    const staffOnly = guard({ realm: 'staff', roles: 'admin', loginUrl: '/staff?door=1' });
    await logIn('kim', 'tea');
    assert.equal((await answer(staffOnly)).location, '/staff?door=1&to=%2Fshop.cgi');
    await logIn('kim', 'tea', { realm: 'staff' });
    assert.equal((await answer(staffOnly)).result.name, 'kim');
  });

  it('throws for a misspelt or undefined demand, and does not wave the user through', async () => {
    const { ask, logIn } = site();
    await logIn('noor', 'tea');
    await assert.rejects(ask(guard({ role: 'admin' })), /has no option role/);
    await assert.rejects(ask(guard({ roles: undefined })), /roles of guard\(\) is undefined/);
    await assert.rejects(ask(guard({ roles: [undefined] })), /list of strings/);
    await assert.rejects(ask(guard('admin')), /an object of options/);
  });
});

describe('roles', () => {
  const both = ['admin', 'staff'];
  const checks = (login, ...user) =>
    Promise.all([login.hasRoles(both, ...user), login.hasAnyRole(both, ...user), login.hasRoles([], ...user)]);

  it('checks all or any, for the current or a given user', async () => {
    const { ask, logIn, auth, users } = site();
    const of = (name) => ask(async (login) => checks(login, await auth.findUser(name)));
    assert.deepEqual(await ask((login) => checks(login)), [false, false, false]);
    await logIn('kim', 'tea');
    assert.deepEqual(
      [await ask((login) => checks(login)), await of('noor')],
      [
        [true, true, true],
        [false, true, true],
      ],
    );
    users[1].active = false;
    for (const name of ['noor', 'nobody']) assert.deepEqual(await of(name), [false, false, false]);
    users[0].roles = ['administrator'];
    assert.deepEqual(await ask((login) => checks(login)), [false, false, true]);
    users[0].roles = 'administrator';
    await assert.rejects(
      ask((login) => login.hasRoles('admin')),
      /list of strings/,
    );
  });

  it("asks the source of the user's own realm, if it does the check itself", async () => {
    const find = (name) => ({ name, roles: ['staff'] });
    const realms = {
      plain: { find },
      own: { find, hasRole: async (user, role) => `${user.name} ${role}` === 'kim admin' },
    };
    const { ask, auth } = site({ users: undefined, realms });
    const user = await auth.findUser('kim', { realm: 'own' });
    assert.deepEqual(await ask((login) => Promise.all(both.map((role) => login.hasRoles(role, user)))), [true, false]);
    await assert.rejects(
      ask((login) => login.hasRoles('staff', { ...user })),
      /findUser/,
    );
  });

  it('asserts with an error that a host answers with 403', async () => {
    const { ask, logIn } = site();
    await logIn('noor', 'tea');
    await ask((login) => Promise.all([login.assertRoles('staff'), login.assertAnyRole(both)]));
    await assert.rejects(
      ask((login) => login.assertRoles(both)),
      { name: 'CgiError', code: 'FORBIDDEN', status: 403 },
    );
    const [sessions, auth] = [createSessions({ store: memoryStore() }), createAuth({ users: listUsers([]) })];
    const client = createClient(async (q) => (await auth.open(await sessions.open(q))).assertAnyRole(both));
    const { status, errorLog } = await client.get();
    assert.deepEqual([status, errorLog], [403, []]);
  });
});
