import assert from 'node:assert/strict';
import { test } from 'node:test';
import * as standard from 'cgi-simple/standard';
import { root } from './support/files.mjs';
import { multipart, MULTIPART } from './support/http.mjs';
import { runNode } from './support/processes.mjs';
import { methodNames, postVariables } from './support/requests.mjs';

const run = (code, options) =>
  runNode(['-e', `const cgi = require('cgi-simple/standard'); ${code}`], { cwd: root, ...options });

test('has a function for every method of Query', () => {
  const methods = methodNames();
  assert.deepEqual(
    [...new Set(methods)].filter((name) => !Object.hasOwn(standard, name)),
    ['constructor', 'delete'],
  );
});

test('reads the request at the first call, with the options of configure', async () => {
  const input = multipart(['name=f; filename=a', 'hello']);
  const code =
    "cgi.configure({ uploads: true }); cgi.print(cgi.upload('f').text(), cgi.request_method()); cgi.configure({})";
  const { stdout, stderr } = await run(code, { env: postVariables(MULTIPART, input.length), input });
  assert.equal(stdout, 'helloPOST');
  assert.match(stderr, /configure\(\) comes too late/);
});

test('restoreParameters replaces the parameters and keeps the request', async () => {
  const code =
    "cgi.print(cgi.queryString()); cgi.restore_parameters('b=2'); cgi.print(' ', cgi.queryString(), ' ', cgi.cookie('c'))";
  const env = { REQUEST_METHOD: 'GET', QUERY_STRING: 'a=1', HTTP_COOKIE: 'c=3' };
  assert.equal((await run(code, { env })).stdout, 'a=1 b=2 3');
});
