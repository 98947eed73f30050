import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { project } from '../support/files.mjs';
import { FORM } from '../support/http.mjs';
import { runNode } from '../support/processes.mjs';
import { postVariables, runScript, script } from '../support/requests.mjs';

for (const [kind, setUp] of [
  ['slow', ''],
  ['non-blocking', 'process.stdin;'],
]) {
  test(`waits for a ${kind} pipe without spinning`, async () => {
    const code = `${setUp} let reads = 0; const { readSync } = fs;
      fs.readSync = (...args) => (reads++, readSync(...args));
      fs.writeSync(2, 'ready');
      const start = Date.now();
      const q = new Query();
      q.print(JSON.stringify({ query: q.queryString(), reads, waited: Date.now() - start }));`;
    const child = spawn(process.execPath, script(code), { env: postVariables(FORM, 7) });
    await once(child.stderr, 'data');
    for (const piece of ['a=', '1&b', '=2']) child.stdin.write(await sleep(150, piece));
    const { query, reads, waited } = JSON.parse(await text(child.stdout));
    child.stdin.end();
    assert.equal(query, 'a=1&b=2');
    assert.ok(reads >= 1 && reads < 40 + waited / 10, `${reads} reads`);
  });
}

test('reads no byte past CONTENT_LENGTH', async () => {
  const options = { env: postVariables(FORM, 3), input: 'a=1&rest' };
  assert.equal(
    (await runScript("const q = new Query(); q.print(q.param('a'), fs.readFileSync(0))", options)).stdout,
    '1&rest',
  );
});

test('a second Query gets the same body, and its own parameters', async () => {
  const code = "new Query().param('a', 'changed'); const q = new Query(); q.print(q.param('a'))";
  assert.equal((await runScript(code, { env: postVariables(FORM, 3), input: 'a=1' })).stdout, '1');
});

test('takes pairs and keywords from the command line, and typed lines from standard input', async () => {
  const folder = project({
    'a.js': "const q = require('cgi-simple').Query.fromEnv({ debug: 2 }); q.print(q.queryString())",
  });
  const query = async (args, input) => (await runNode([`${folder}/a.js`, ...args], { input })).stdout;
  assert.equal(await query(['a=é è', 'a=1\\&2', 'b="x=y"']), 'a=%C3%A9+%C3%A8&a=1%262&b=x%3Dy');
  assert.equal(await query([], Buffer.from('\ufeffa=é\r\n', 'utf16le')), 'a=%C3%A9');
  assert.equal(await query(['green', 'tea']), 'keywords=green&keywords=tea');
  assert.equal(await query([], `a="two words" b=O'Neil\r\nc=3`), "a=two+words&b=O'Neil&c=3");
});
