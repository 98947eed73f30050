// Where the script stands: behind a proxy, a rewrite or IIS.
import assert from 'node:assert/strict';
import { describe, it, test } from 'node:test';
import { Query } from 'cgi-simple';
import { createAuth, listUsers } from 'cgi-simple/auth';
import { csrfTokens } from 'cgi-simple/flow';
import { createSessions, memoryStore } from 'cgi-simple/session';
import { createClient } from 'cgi-simple/testing';
import { withVariables } from '../support/requests.mjs';

const SITE = { HTTP_HOST: 'inner:8080', SERVER_PORT: '8080', SCRIPT_NAME: '/a.cgi', REMOTE_ADDR: '10.0.0.1' };
const trustProxy = ['10.0.0.0/8', '::1', 'fd00::/8'];
const behind = (env, options = { trustProxy }) => withVariables({ ...SITE, ...env }, options);

describe('trustProxy', () => {
  for (const [chain, client] of Object.entries({
    '192.0.2.1': '192.0.2.1',
    '10.9.9.9, 198.51.100.1, 192.0.2.1, 10.0.0.2': '192.0.2.1',
    '192.0.2.1:4711,fd00::2': '192.0.2.1',
    '[2001:db8::1]:4711, ::ffff:10.0.0.2': '2001:db8::1',
    '192.0.2.1, unknown, 10.0.0.2': '10.0.0.2',
    '192.0.2.1, unix:, 10.0.0.2': '192.0.2.1',
    '198.51.100.1, unix:, 192.0.2.1': '192.0.2.1',
    '<b>': '10.0.0.1',
    '': '10.0.0.1',
  })) {
    it(`finds ${client} in "${chain}"`, async () => {
      assert.equal((await behind({ HTTP_X_FORWARDED_FOR: chain })).remoteAddr(), client);
    });
  }

  const forwarded = {
    HTTP_X_FORWARDED_FOR: '192.0.2.1',
    HTTP_X_FORWARDED_PROTO: 'http, HTTPS',
    HTTP_X_FORWARDED_HOST: 'forged.test, shop.test',
  };
  const standing = (q) => [q.remoteHost(), q.url(), q.serverName(), q.serverPort(), q.https()];

  it("takes the proxy's own word for the scheme and the host", async () => {
    const q = await behind({ ...forwarded, REMOTE_HOST: 'proxy' });
    for (const each of [q, new Query(q)])
      assert.deepEqual(standing(each), ['192.0.2.1', 'https://shop.test/a.cgi', 'shop.test', 443, 'on']);
    assert.equal(
      (await behind({ HTTPS: 'on', HTTP_X_FORWARDED_PROTO: 'http', HTTP_X_FORWARDED_HOST: 'a/b' })).url(),
      'http://inner:8080/a.cgi',
    );
  });

  it('believes nothing by default, from a stranger, or from a peer with no address', async () => {
    for (const q of [
      await behind(forwarded, {}),
      await behind({ ...forwarded, REMOTE_ADDR: '192.0.2.7' }),
      await behind({ ...forwarded, REMOTE_ADDR: undefined }),
    ]) {
      assert.equal(q.url(), 'http://inner:8080/a.cgi');
      assert.notEqual(q.remoteAddr(), '192.0.2.1');
    }
    assert.equal(
      (await behind({ ...forwarded, REMOTE_ADDR: undefined }, { trustProxy: ['unix:'] })).remoteAddr(),
      '192.0.2.1',
    );
  });

  it('throws for what is no list of addresses', () => {
    for (const value of [true, '10.0.0.1', ['localhost'], ['10.0.0.0/33'], ['10.0.0.0/'], [1]]) {
      assert.throws(() => new Query('', { trustProxy: value }), /trustProxy must be a list of addresses/);
    }
  });

  it('is followed by the origin check and the login throttle', async () => {
    const [sessions, auth] = [createSessions({ store: memoryStore() }), createAuth({ users: listUsers([]), cost: 10 })];
    const script = async (q) => {
      const session = await sessions.open(q);
      const token = csrfTokens(session).create();
      if (!q.methPost()) return q.print(q.header(), token);
      if (!csrfTokens(session).protect()) return;
      const { reason } = await (await auth.open(session)).logIn('kim', 'guess');
      q.print(q.header(), reason);
    };
    const client = createClient(script, { trustProxy: ['127.0.0.1'], url: 'https://inner/a.cgi' });
    const token = (await client.get()).text;
    const logIn = (address, origin = 'https://shop.test') =>
      client.post('', {
        fields: { _csrf: token },
        headers: { origin, 'x-forwarded-for': address, 'x-forwarded-host': 'shop.test' },
      });
    assert.equal((await logIn('192.0.2.1', 'https://inner')).status, 403);
    for (let attempt = 0; attempt < 5; attempt++) assert.equal((await logIn('192.0.2.1')).text, 'invalid');
    assert.deepEqual(
      [(await logIn('192.0.2.2, 192.0.2.1')).text, (await logIn('192.0.2.2')).text],
      ['throttled', 'invalid'],
    );
  });
});

test('url({ rewrite: true }) gives the path that was asked for, with its own escapes', async () => {
  for (const [REQUEST_URI, PATH_INFO, expected] of [
    ['/shop/caf%E9/a%2Fb/7?x=/7', '/7', '/shop/caf%E9/a%2Fb'],
    ['/shop/7/7', '/7', '/shop/7'],
    ['http://inner/shop/a+b%20c', '/a+b c', '/shop'],
    ['/shop/7', '/book', '/shop/7'],
    ['//other.test/"', undefined, '/.//other.test/%22'],
    [undefined, '/7', '/a.cgi'],
  ]) {
    assert.equal((await behind({ REQUEST_URI, PATH_INFO }, {})).url({ rewrite: true, absolute: true }), expected);
  }
});

test('with the option rewrite, a URL has what the script changed, and not what a rule added', async () => {
  const env = { REQUEST_URI: '/b/7?a=1', PATH_INFO: '/books', QUERY_STRING: 'id=7&a=1' };
  const q = await behind(env, { rewrite: true });
  q.param('a', '2');
  assert.equal(q.selfUrl(), 'http://inner:8080/b/7?a=2');
  q.pathInfo('/cart');
  assert.equal(q.selfUrl(), 'http://inner:8080/a.cgi/cart?id=7&a=2');
});

test('a URL has one slash before the path info and starts at the root, whatever the script name', async () => {
  for (const [SCRIPT_NAME, alone, withPath] of [
    ['/', '/', '/books'],
    ['', '/', '/books'],
    ['/shop/', '/shop/', '/shop/books'],
    ['s.cgi', '/s.cgi', '/s.cgi/books'],
  ]) {
    const q = await behind({ SCRIPT_NAME, PATH_INFO: '/books' }, {});
    assert.deepEqual([q.url({ absolute: true }), q.selfUrl()], [alone, `http://inner:8080${withPath}`]);
  }
});

test("under IIS the path info is what follows the script's name", async () => {
  const pathOf = async (PATH_INFO, SERVER_SOFTWARE = 'Microsoft-IIS/8.5') =>
    (await behind({ PATH_INFO, SERVER_SOFTWARE }, {})).pathInfo();
  assert.deepEqual(
    [await pathOf('/a.cgi/x'), await pathOf('/a.cgi'), await pathOf('/a.cgix'), await pathOf('/a.cgi/x', 'Apache')],
    ['/x', '', '/a.cgix', '/a.cgi/x'],
  );
});
