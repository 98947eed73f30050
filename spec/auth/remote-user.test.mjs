import assert from 'node:assert/strict';
import fs from 'node:fs';
import { describe, it } from 'node:test';
import { createAuth } from 'cgi-simple/auth';
import { documented } from '../support/docs.mjs';
import { fixture, project } from '../support/files.mjs';
import { ask } from '../support/http.mjs';
import { startServer, until } from '../support/processes.mjs';
import { needs, which } from '../support/programs.mjs';
import { apacheModule, startApache, startNginx } from '../support/web-servers.mjs';
import { site } from './site.mjs';

const as = (REMOTE_USER) => ({ REMOTE_USER, AUTH_TYPE: 'Basic' });

const SCRIPT = `#!/usr/bin/env node
  const { createSessions, memoryStore } = require('cgi-simple/session');
  const [sessions, auth] = [createSessions({ store: memoryStore() }), require('cgi-simple/auth').createAuth({ remoteUser: true })];
  require('cgi-simple/host').handle(async (q) => {
    const user = await (await auth.open(await sessions.open(q))).guard();
    if (user) q.print(q.header('text/plain'), user.name);
  });`;
const shop = () => project({ 'www/shop.cgi': SCRIPT, passwd: fs.readFileSync(fixture('formats/users.passwd')) });

describe('remoteUser', () => {
  it("takes the server's user, for as long as the server names them", async () => {
    const { who, logIn } = site({ users: undefined, remoteUser: true });
    assert.deepEqual([await who(as('anyone')), await who(), await who(as(''))], ['anyone', undefined, undefined]);
    await assert.rejects(logIn('kim', 'tea'), /the web server logs users in/);
  });

  it('takes roles from a source, and refuses whom that lacks or has made inactive', async () => {
    const { who, ask, users } = site({ remoteUser: true });
    users[1].active = false;
    assert.deepEqual([await who(as('noor')), await who(as('anyone'))], [undefined, undefined]);
    assert.equal(await ask((login) => login.hasRoles('admin'), '', { env: as('kim') }), true);
  });

  it('gives a new id at the first visit, and a new session to the next user', async () => {
    const { ask } = site({ remoteUser: true });
    const look = (env) => ask((login, session) => [session.id, session.param()], '', { env });
    const first = await ask((login, session) => (session.param('cart', 1), session.id));
    const [kim, again, noor] = [await look(as('kim')), await look(as('kim')), await look(as('noor'))];
    assert.deepEqual([kim[1], again, noor[1]], [['cart'], kim, []]);
    assert.equal(new Set([first, kim[0], noor[0]]).size, 3);
  });

  it('is ignored, and leaves no login behind, for a script that has not asked for it', async () => {
    const { who, run, users } = site();
    const remote = createAuth({ remoteUser: true, users: { find: () => users[0] } });
    await run((session) => remote.open(session), '', { env: as('kim') });
    assert.equal(await who(as('kim')), undefined);
  });

  it('works under Apache', needs('apache2'), async (t) => {
    const folder = shop();
    const modules = ['auth_basic', 'authn_core', 'authn_file', 'authz_user'];
    const config = `${modules.map((name) => `LoadModule ${name}_module ${apacheModule(name)}`).join('\n')}
      <Directory "${folder}/www">
        Options +ExecCGI
        AddHandler cgi-script .cgi
        AuthType Basic
        AuthName Shop
        AuthUserFile ${folder}/passwd
        Require valid-user
      </Directory>`;
    const { url, stop } = await startApache(`${folder}/www`, { config });
    t.after(stop);
    assert.equal((await ask(`${url}/shop.cgi`, { auth: 'apr1:pässword' })).text, 'apr1');
  });

  it('trusts nginx only where it checks the password', needs('nginx', 'spawn-fcgi'), async (t) => {
    const folder = shop();
    const socket = `${folder}/data/shop.sock`;
    const args = ['-n', '-s', socket, '-M', '0666', '--', `${folder}/www/shop.cgi`];
    t.after((await startServer(which('spawn-fcgi'), args, socket)).stop);
    const swaps = { '/etc/shop': folder, '/run/shop': `${folder}/data` };
    const open = `location /open { include fastcgi_params; fastcgi_pass unix:${socket}; }`;
    const nginx = await startNginx(`${folder}/www`, {
      config: documented('docs/login.md', 'nginx', 'auth_basic', swaps) + open,
    });
    t.after(nginx.stop);
    assert.equal((await ask(`${nginx.url}/shop.cgi`, { auth: 'apr1:pässword' })).text, 'apr1');
    assert.equal((await ask(`${nginx.url}/shop.cgi`, { auth: 'apr1:wrong' })).status, 401);
    assert.equal((await ask(`${nginx.url}/open`, { auth: 'apr1:wrong' })).status, 403);
    await until(() => /REMOTE_USER was ignored/.test(nginx.errorLog()), 'the line in the log');
  });
});
