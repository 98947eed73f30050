// Every address that flow and auth make, behind a rewrite rule. The bookshop's test does the same under Apache.
import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { continuations, wizards } from 'cgi-simple/flow';
import { site } from './site.mjs';

const rewritten = (REQUEST_URI, PATH_INFO = '', SCRIPT_NAME = '/site/shop.cgi') => ({
  env: { REQUEST_URI, PATH_INFO, SCRIPT_NAME },
});

describe('with the option rewrite', () => {
  for (const [rule, page, pathInfo] of [
    ['passes the path on', '/shop/b%C3%BCcher', '/bücher'],
    ['serves the root', '/books', '/books'],
    ['passes no path info', '/shop/books', ''],
    ['makes the path info up', '/offer', '/books/7'],
  ]) {
    it(`wizards, continuations and the way back after login follow a rule that ${rule}`, async () => {
      const { ask, answer } = site({ loginUrl: '/login' }, { rewrite: true });
      const request = rewritten(`${page}?a=1`, pathInfo);
      const addresses = (login, session) => [
        wizards(session, 'order', { steps: { a() {} } })
          .start(['a'])
          .url(),
        continuations(session, { vote() {} }).save('vote', 1),
      ];
      const paths = (await ask(addresses, '', request)).map((url) => url.split('?')[0]);
      assert.deepEqual(paths, [page, page]);
      const { location } = await answer((login) => login.guard(), '', request);
      assert.equal(await ask((login) => login.returnUrl(), location.replace('/login', '')), `${page}?a=1`);
    });
  }

  it("returns after a login to the script's pretty address by default", async () => {
    const { ask } = site({}, { rewrite: true });
    assert.equal(await ask((login) => login.returnUrl(), '', rewritten('/shop/login', '/login')), '/shop');
    assert.equal(await ask((login) => login.returnUrl(), '', rewritten('/login', '/login')), '/');
  });

  it('access rules hold where the rule passes no path info', async () => {
    const { ask } = site({ access: { '/': 'anyone', '/admin': 'user' } }, { rewrite: true });
    const passes = (uri, options) => ask((login) => login.protect(options), '', rewritten(uri));
    for (const uri of ['/admin', '/site/admin/users', '/site/%61dmin', '//admin'])
      assert.equal(await passes(uri), false, uri);
    assert.deepEqual([await passes('/site/books'), await passes('/shop/admin', { path: '/admin' })], [true, false]);
  });
});
