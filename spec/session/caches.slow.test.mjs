// Shared caches that keep all they may, before the bookshop and before a script that knows nothing of them.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { after, before, describe, test } from 'node:test';
import { unescapeHTML } from 'cgi-simple';
import { examplesProject, project, tempFolder, writeFiles } from '../support/files.mjs';
import { ask, FORM } from '../support/http.mjs';
import { needs } from '../support/programs.mjs';
import { apacheModule, startApache, startNginx, startServe } from '../support/web-servers.mjs';

const CARELESS = `#!/usr/bin/env node
const { createAuth } = require('cgi-simple/auth');
const { createSessions, fileStore } = require('cgi-simple/session');
const sessions = createSessions({ store: fileStore({ directory: __dirname + '/data' }) });
const auth = createAuth({ users: { find: (name) => ({ name }) } });
require('cgi-simple/host').handle(async (q) => {
  const show = (text) => q.print(q.header({ type: 'text/plain', expires: '+10m' }), text);
  if (q.param('public')) return show(Math.random());
  const session = await sessions.open(q);
  const login = await auth.open(session);
  if (q.param('as')) await login.logInAs(q.param('as'));
  if (q.param('cart')) session.param('cart', 1);
  if (q.param('guarded') && !(await login.guard())) return;
  if (q.param('file')) return q.sendFile(__filename);
  const page = (login.user?.name ?? 'stranger') + ' ' + Math.random();
  return q.param('response') ? new Response(page) : void show(page);
});`;

function cacheFolder() {
  const folder = tempFolder();
  fs.chmodSync(folder, 0o777);
  return folder;
}

async function behindNginx(www) {
  const origin = await startServe(www);
  const http = `proxy_cache_path ${cacheFolder()}/cache keys_zone=all:1m;`;
  const config = `location / {
    proxy_pass ${origin.url};
    proxy_set_header Host $http_host;
    proxy_cache all;
    proxy_cache_valid any 10m;
    proxy_ignore_headers Set-Cookie;
  }`;
  const nginx = await startNginx(www, { http, config });
  return { ...nginx, stop: () => Promise.all([nginx.stop(), origin.stop()]) };
}

function behindModCache(www) {
  const config = `
    ${['cache', 'cache_disk'].map((name) => `LoadModule ${name}_module ${apacheModule(name)}`).join('\n')}
    CacheRoot ${cacheFolder()}
    CacheEnable disk /
    CacheIgnoreNoLastMod On
    <Directory "${www}">
      Options +ExecCGI
      AddHandler cgi-script .cgi
    </Directory>`;
  return startApache(www, { config });
}

const CACHES = [
  ["nginx's cache", needs('nginx'), behindNginx],
  ["Apache's mod_cache", needs('apache2', apacheModule('cache_disk')), behindModCache],
];

for (const [name, options, start] of CACHES) {
  describe(`behind ${name}`, options, () => {
    let shop, careless;
    before(async () => {
      const own = writeFiles(project(), { 'careless.cgi': CARELESS });
      shop = await start(`${examplesProject()}/www`);
      careless = await start(own);
    });
    after(() => Promise.all([shop?.stop(), careless?.stop()]));

    function browser(script) {
      const self = async (path, body) => {
        const headers = { ...(body && FORM), ...(self.cookie && { cookie: self.cookie }) };
        const response = await ask(script + path, { method: body ? 'POST' : 'GET', body, headers });
        self.cookie = response.headers['set-cookie']?.[0].split(';')[0] ?? self.cookie;
        return response;
      };
      return self;
    }
    const visitors = (script) => [browser(script), browser(script), browser(script)];

    test('a page that opens no session is shared', async () => {
      const [first, second] = visitors(`${careless.url}/careless.cgi`);
      const { status, text } = await first('?public=1');
      assert.deepEqual([status, (await second('?public=1')).text], [200, text]);
    });

    test('two new visitors get a cookie each', async () => {
      const [first, second] = visitors(`${careless.url}/careless.cgi`);
      await first('?cart=1');
      await second('?cart=1');
      assert.match(second.cookie, /^CGISESSID=\w{32}$/);
      assert.notEqual(first.cookie, second.cookie);
    });

    test("neither a user nor a stranger gets the other's page, however it is sent", async () => {
      const [kim, stranger] = visitors(`${careless.url}/careless.cgi`);
      await kim('?as=kim');
      for (const path of ['?page=1', '?response=1']) {
        for (const visit of [stranger, kim, stranger]) {
          assert.match((await visit(path)).text, visit === kim ? /^kim / : /^stranger /);
        }
      }
      for (const path of ['?guarded=1', '?guarded=1&file=1', '?guarded=1&response=1']) {
        const statuses = [];
        for (const visit of [kim, stranger, kim]) statuses.push((await visit(path)).status);
        assert.deepEqual(statuses, [200, 403, 200], path);
      }
    });

    test("no visitor of the bookshop sees another's page or cookie", async () => {
      const [reader, admin, stranger] = visitors(`${shop.url}/bookshop.cgi`);
      const logins = [
        [reader, { name: 'reader', password: 'paperback' }],
        [admin, { name: 'admin', password: 'librarian' }],
      ];
      for (const [visit, fields] of logins) {
        const hidden = (await visit('/login')).text.matchAll(/type="hidden" name="(.*?)" value="(.*?)"/g);
        const pairs = [
          ...Array.from(hidden, ([, key, value]) => [key, unescapeHTML(value)]),
          ...Object.entries(fields),
        ];
        assert.equal((await visit('/login', String(new URLSearchParams(pairs)))).status, 303);
      }
      const seen = [];
      for (const visit of [reader, stranger, admin, reader, stranger]) {
        const { text } = await visit('/');
        seen.push([/Log out (\w+)/.exec(text)?.[1], (await visit('/orders')).status]);
      }
      const [asReader, asStranger] = [
        ['reader', 200],
        [undefined, 303],
      ];
      assert.deepEqual(seen, [asReader, asStranger, ['admin', 200], asReader, asStranger]);
      assert.equal(new Set([reader.cookie, admin.cookie, stranger.cookie]).size, 3);
    });
  });
}
