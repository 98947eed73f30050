// A response that fails after it has begun must not look complete, and one that nobody reads must not be kept.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { after, before, describe, it } from 'node:test';
import { project } from '../support/files.mjs';
import { ask, open } from '../support/http.mjs';
import { freePort, startServer, until } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';
import { bun } from '../support/runtimes.mjs';
import { startNginx } from '../support/web-servers.mjs';

const folder = project({
  'server.js': `const host = require('cgi-simple/host');
    async function script(q) {
      const headers = { 'content-type': 'text/plain', 'x-accel-buffering': q.param('buffering') };
      if (q.param('idle')) {
        const start = (stream) => stream.enqueue(Buffer.from('first'));
        return new Response(new ReadableStream({ start, cancel: () => console.error('cancelled') }), { headers });
      }
      q.print(q.header(headers), 'first');
      await q.flush();
      await new Promise((resolve) => setTimeout(resolve, 50));
      if (q.param('fail')) throw new Error('half way');
      q.print(' second');
    }
    const [kind, port] = [process.argv[2], Number(process.argv[3])];
    if (kind === 'node:http') require('node:http').createServer(host.toNodeListener(script)).listen(port, '127.0.0.1');
    else if (kind === 'Bun.serve') Bun.serve({ port, hostname: '127.0.0.1', fetch: host.toFetchHandler(script) });
    else host.listenFastCGI(script, { port });`,
});

for (const [name, runtime, ownServers] of [
  ['Node', process.execPath, ['node:http']],
  ['Bun', bun, ['node:http', 'Bun.serve']],
]) {
  for (const kind of [...ownServers, 'nginx with fastcgi_keep_conn on', 'nginx with fastcgi_keep_conn off']) {
    const keepConnection = /fastcgi_keep_conn .*/.exec(kind)?.[0];

    describe(`on ${name} under ${kind}`, keepConnection ? needs(runtime, 'nginx') : needs(runtime), () => {
      let server, nginx, url;
      before(async () => {
        const port = await freePort();
        server = await startServer(runtime, [`${folder}/server.js`, kind, port], port);
        const config = `location / { include fastcgi_params; ${keepConnection}; fastcgi_pass 127.0.0.1:${port}; }`;
        if (keepConnection) nginx = await startNginx(folder, { config });
        url = nginx?.url ?? `http://127.0.0.1:${port}`;
      });
      after(() => Promise.all([nginx?.stop(), server?.stop()]));

      it('a stream that fails half way breaks the connection, buffered or not', async () => {
        for (const buffering of ['yes', 'no']) {
          await assert.rejects(ask(`${url}/?buffering=${buffering}&fail=1`), { code: 'ECONNRESET' });
          assert.equal((await ask(`${url}/?buffering=${buffering}`)).text, 'first second');
        }
        assert.match(nginx?.errorLog() ?? server.output(), /Error: half way/);
      });

      it('an idle stream is cancelled when the client leaves', async () => {
        const response = await open(`${url}/?buffering=no&idle=1`);
        await once(response, 'data');
        assert.doesNotMatch(server.output(), /cancelled/);
        response.destroy();
        await until(() => server.output().includes('cancelled'), 'the stream to be cancelled', 10);
      });
    });
  }
}
