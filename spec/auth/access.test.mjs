import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { createAuth, listUsers } from 'cgi-simple/auth';
import { site } from './site.mjs';

const access = {
  '/': 'anyone',
  '/orders': 'user',
  '/admin': { roles: 'admin' },
  '/admin/help': 'anyone',
  '/admin/stock': { anyRole: ['staff', 'buyer'] },
  '/büro': { roles: ['admin', 'staff'] },
};

/** The statuses that a stranger, a member of staff and an admin get for a PATH_INFO. */
async function statuses(PATH_INFO, rules = access) {
  const found = [];
  for (const name of [undefined, 'noor', 'kim']) {
    const { ask, answer } = site({ access: rules, loginUrl: (q) => `${q.url({ absolute: true })}/login` });
    if (name) await ask((login) => login.logInAs(name));
    const { status, result, location } = await answer((login) => login.protect(), '', { env: { PATH_INFO } });
    assert.deepEqual(
      [result, location?.split('?')[0]],
      [status === 200, status === 303 ? '/shop.cgi/login' : undefined],
    );
    found.push(status);
  }
  return found;
}
const [OPEN, USERS, ADMINS] = [
  [200, 200, 200],
  [303, 200, 200],
  [303, 403, 200],
];

describe('access rules', () => {
  it('applies the most specific rule, by whole segments', async () => {
    for (const [expected, ...paths] of [
      [OPEN, '', '/', '/administrator', '/books/admin', '/admin/help', '/admin/help/more', '/50%', '/a..b'],
      [USERS, '/orders', '/orders/7', '/admin/stock/'],
      [ADMINS, '/admin', '/admin/', '/admin/new-page', '/admin/helper', '/büro'],
    ]) {
      for (const path of paths) assert.deepEqual(await statuses(path), expected, path);
    }
  });

  it('lets no other spelling of a path past its rule', async () => {
    for (const path of [
      ...['//admin', '/./admin', '/x/../admin', '/x/%2e%2e/admin', '/x/..;/admin', '/%61dmin', '/%2561dmin', '/ADMIN'],
      ...[
        '/admin%2Fusers',
        '/admin\\users',
        '/admin;a=b',
        '/admin%00',
        '/admin%20',
        '/admin%3F',
        'admin',
        '/bu%CC%88ro',
      ],
      // A router that reads these as they are written takes them for pages of /admin.
      ...['/admin/..', '/admin/help/../users', '/admin/HELP', '/%61dmin/HELP', '/admin//help', '/admin/help;x'],
    ]) {
      assert.deepEqual(await statuses(path), ADMINS, path);
    }
  });

  it('can close everything but a few paths, and some to everyone', async () => {
    const rules = { '/': 'user', '/login': 'anyone', '/old': 'nobody' };
    for (const [path, expected] of [
      ['/new', USERS],
      ['x/login', USERS],
      ['/login', OPEN],
      ['/old/x', [303, 403, 403]],
    ]) {
      assert.deepEqual(await statuses(path, rules), expected, path);
    }
  });

  it('forbids caching only where a rule asks for a user, and lets the script answer the 403', async () => {
    const { ask, answer } = site({ access });
    await ask((login) => login.logInAs('noor'));
    const protect = (login, _, q) => login.protect({ onForbidden: () => q.print(q.header({ status: 404 })) });
    for (const [path, ...expected] of [
      ['/', 200, 'private'],
      ['/orders', 200, 'no-store'],
      ['/admin', 404, 'no-store'],
    ]) {
      const { status, headers } = await answer(protect, `/shop.cgi${path}`);
      assert.deepEqual([status, headers.get('cache-control')], expected);
    }
  });

  it('refuses a table that would leave a page open by mistake', async () => {
    const create = (rules) => () => createAuth({ users: listUsers([]), access: rules });
    assert.throws(create({ '/admin': 'user' }), /needs a rule for '\/'/);
    for (const path of ['admin', '/admin/', '/admin/*', '/users/:id', '/a//b', '/a/../b', '/%61dmin', '']) {
      assert.throws(create({ '/': 'anyone', [path]: 'user' }), /Write the path/, path);
    }
    for (const rule of ['admin', ['admin'], undefined, null, true, { role: 'admin' }, { roles: undefined }]) {
      assert.throws(create({ '/': 'anyone', '/admin': rule }), /access rule for "\/admin"/);
    }
    await assert.rejects(
      site().ask((login) => login.protect()),
      /needs the option access/,
    );
  });
});
