// Every test of the examples again, on standalone builds.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { mode, tempFolder, writeFiles } from '../support/files.mjs';
import { ask } from '../support/http.mjs';
import { needs } from '../support/programs.mjs';
import { bun } from '../support/runtimes.mjs';
import { startApache } from '../support/web-servers.mjs';

mode.standalone = true;

test("Apache's scripts can find no Node here", needs(bun, 'apache2'), async (t) => {
  const look = "#!/bin/sh\nprintf 'Content-Type: text/plain\\n\\n'\ncommand -v node || echo none\n";
  const server = await startApache(writeFiles(tempFolder(), { 'look.cgi': look }));
  t.after(server.stop);
  assert.equal((await ask(`${server.url}/look.cgi`)).text, 'none\n');
});

if (!needs(bun).skip) {
  await import('./order.slow.test.mjs');
  await import('./bookshop.slow.test.mjs');
}
