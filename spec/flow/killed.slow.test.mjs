// A browser drops the first request of a double click, and some servers then send its script SIGTERM.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { it } from 'node:test';
import { project } from '../support/files.mjs';
import { FORM } from '../support/http.mjs';
import { until } from '../support/processes.mjs';
import { startServe } from '../support/web-servers.mjs';

const SCRIPT = `#!/usr/bin/env node
const fs = require('node:fs');
const { createSessions, fileStore } = require('cgi-simple/session');
const data = __dirname + '/../data';
require('cgi-simple/host').handle(async (q) => {
  const session = await createSessions({ store: fileStore({ directory: data + '/sessions' }) }).open(q);
  const order = await require('cgi-simple/flow').onceTokens(session).run(async () => {
    fs.appendFileSync(data + '/log', 'begun ');
    await new Promise((resolve) => setTimeout(resolve, 500));
    fs.appendFileSync(data + '/log', 'saved');
    return 7;
  });
  if (order) q.print(q.header('application/json'), JSON.stringify(order));
});`;

it('an order is saved whole when its client leaves', async (t) => {
  const folder = project({ 'www/order.cgi': SCRIPT });
  const server = await startServe(`${folder}/www`);
  t.after(server.stop);
  const [log, first] = [`${folder}/data/log`, new AbortController()];
  const click = (signal) =>
    fetch(`${server.url}/order.cgi`, { method: 'POST', headers: FORM, body: `_once=${'a'.repeat(22)}`, signal });
  const dropped = assert.rejects(click(first.signal), { name: 'AbortError' });
  await until(() => fs.existsSync(log), 'the first request');
  first.abort();
  await dropped;
  assert.deepEqual(
    [await (await click()).json(), fs.readFileSync(log, 'utf8')],
    [{ value: 7, repeated: true }, 'begun saved'],
  );
});
