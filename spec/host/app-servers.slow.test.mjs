// The CGI support of uWSGI and of Tomcat.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { after, before, describe, it } from 'node:test';
import { startTomcat, startUwsgi, TOMCAT, UWSGI } from '../support/app-servers.mjs';
import { project } from '../support/files.mjs';
import { ask, FORM, multipart, MULTIPART } from '../support/http.mjs';
import { runCli } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';

const folder = project({
  'www/echo.cgi': `#!${process.execPath}
    require('cgi-simple/host').handle((q) => q.sendJson([q.param('a'), q.request().url]), { postMax: 1000, rewrite: true });`,
  'www/club.cgi': `#!${process.execPath}
    const { createAuth, listUsers } = require('cgi-simple/auth');
    const { createSessions, memoryStore } = require('cgi-simple/session');
    const auth = createAuth({ users: listUsers([]), loginUrl: '/login' });
    require('cgi-simple/host').handle(async (q) =>
      (await auth.open(await createSessions({ store: memoryStore() }).open(q))).guard());`,
});

for (const [name, programs, start] of [
  ['uWSGI', UWSGI, startUwsgi],
  ['Tomcat', TOMCAT, (root) => startTomcat(root, { envHttpHeaders: 'HOST|TRANSFER-ENCODING' })],
]) {
  describe(`under ${name}`, { ...needs(...programs), timeout: 120_000 }, () => {
    let server;
    before(async () => (server = await start(`${folder}/www`)));
    after(() => server?.stop());
    const post = (options) => ask(`${server.url}/echo.cgi/x?b=2`, { method: 'POST', headers: FORM, ...options });

    it('a script reads a form, and knows its address', async () => {
      assert.deepEqual(JSON.parse((await post({ body: 'a=Zo%C3%AB' })).text), ['Zoë', `${server.url}/echo.cgi/x?b=2`]);
    });

    it('a chunked body gets 411', async () => {
      assert.equal((await post({ body: 'a=1&b=2', chunked: true })).status, 411);
      assert.equal((await post({ headers: MULTIPART, body: multipart(['name=a', '1']), chunked: true })).status, 411);
    });

    it('a body that is too large gets 413', async () => {
      assert.equal((await post({ body: 'a'.repeat(1_000_000) })).status, 413);
    });

    it('the way back after a login keeps its query', async () => {
      const { location } = (await ask(`${server.url}/club.cgi/books?page=2`)).headers;
      assert.deepEqual([...new URL(location, server.url).searchParams.values()], ['/club.cgi/books?page=2']);
    });

    it('a recording keeps the query', async () => {
      const file = `${folder}/data/${name}.jsonl`;
      await runCli(['record', `${folder}/www/echo.cgi`, '--to', file, '--output', `${folder}/www/${name}.cgi`]);
      await ask(`${server.url}/${name}.cgi?a=1`);
      assert.equal(JSON.parse(fs.readFileSync(file, 'utf8')).request.url, `${server.url}/${name}.cgi?a=1`);
    });
  });
}
