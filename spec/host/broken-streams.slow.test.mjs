// A response that fails after it has begun must not look complete.
import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { listenFastCGI } from 'cgi-simple/host';
import { tempFolder } from '../support/files.mjs';
import { ask } from '../support/http.mjs';
import { needs } from '../support/programs.mjs';
import { startNginx } from '../support/web-servers.mjs';

async function script(q) {
  q.print(q.header({ type: 'text/plain', 'x-accel-buffering': q.param('buffering') }), 'first');
  await q.flush();
  await new Promise((resolve) => setTimeout(resolve, 50));
  if (q.param('fail')) throw new Error('half way');
  q.print(' second');
}

describe('under nginx a stream that fails half way breaks the connection', needs('nginx'), () => {
  for (const keep of ['on', 'off']) {
    for (const buffering of ['yes', 'no']) {
      it(`with fastcgi_keep_conn ${keep} and X-Accel-Buffering: ${buffering}`, async (t) => {
        const path = `${tempFolder()}/socket`;
        const service = await listenFastCGI(script, { path, mode: 0o666, supervise: false });
        const config = `location / { include fastcgi_params; fastcgi_keep_conn ${keep}; fastcgi_pass unix:${path}; }`;
        const nginx = await startNginx(tempFolder(), { config });
        t.after(() => nginx.stop().then(() => service.close()));
        await assert.rejects(ask(`${nginx.url}/?buffering=${buffering}&fail=1`), { code: 'ECONNRESET' });
        assert.match(nginx.errorLog(), /Error: half way/);
        assert.equal((await ask(`${nginx.url}/?buffering=${buffering}`)).text, 'first second');
      });
    }
  }
});
