import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { test } from 'node:test';
import { entryPoints } from '../../scripts/entry-points.mjs';
import { project } from '../support/files.mjs';
import { FORM, multipart, MULTIPART } from '../support/http.mjs';
import { runNode } from '../support/processes.mjs';
import { postVariables } from '../support/requests.mjs';

const REPORT = `process.on('exit', () => require('fs').writeSync(2, JSON.stringify([...Object.keys(require.cache), ...process.moduleLoadList])));`;
const ANSWER = "q.print(q.header({ cookie: q.cookie('a', 1) }), q.param('a'), q.cookie('b'), q.selfUrl())";
const folder = project({
  'bare.js': `${REPORT} const q = require('cgi-simple').Query.fromEnv({ uploads: true }); ${ANSWER}`,
  'saves.js': `${REPORT} const q = require('cgi-simple').Query.fromEnv({ uploads: true });
    q.save(__dirname + '/data/log'); q.upload('f').saveTo(__dirname + '/data/f'); ${ANSWER}`,
  'standard.js': `${REPORT} const q = require('cgi-simple/standard'); ${ANSWER}`,
  'hosted.js': `${REPORT} require('cgi-simple/host').handle((q) => ${ANSWER})`,
});

async function costlyModules(file, options) {
  const { stdout, stderr } = await runNode([`${folder}/${file}`], options);
  assert.match(stdout, /^Set-Cookie: a=1/m);
  const costly =
    /node_modules\/(?!cgi-simple)([^/]+)|dist\/(?:part-|lazy-)?(session|flow|auth|forms|log|send-file|form-data|legacy-charsets|error-page)|^NativeModule (crypto|net|http|stream)$/;
  return [...new Set(JSON.parse(stderr).flatMap((name) => costly.exec(name)?.slice(1).filter(Boolean) ?? []))].sort();
}

for (const file of ['bare.js', 'standard.js', 'hosted.js']) {
  test(`a plain GET or POST to ${file} loads no dependency, optional layer, stream or crypto`, async () => {
    assert.deepEqual(await costlyModules(file, { env: { REQUEST_METHOD: 'GET', QUERY_STRING: 'a=%C3%A9' } }), []);
    assert.deepEqual(await costlyModules(file, { env: postVariables(FORM, 3), input: 'a=1' }), []);
  });
}

test('an upload loads the three dependencies', async () => {
  const input = multipart(['name=f; filename=f', 'x']);
  const loaded = await costlyModules('bare.js', { env: postVariables(MULTIPART, input.length), input });
  for (const name of ['busboy', 'content-type', 'tmp']) assert.ok(loaded.includes(name), name);
});

test('saving a form or an upload loads no optional layer', async () => {
  const input = multipart(['name=f; filename=f', 'x']);
  const loaded = await costlyModules('saves.js', { env: postVariables(MULTIPART, input.length), input });
  for (const layer of ['session', 'flow', 'auth', 'forms', 'log']) assert.ok(!loaded.includes(layer), layer);
});

test('ESM and CommonJS share one copy of each export', async () => {
  for (const { specifier } of entryPoints) {
    const required = createRequire(import.meta.url)(specifier);
    assert.notDeepEqual(Object.keys(required), []);
    assert.deepEqual({ ...(await import(specifier)) }, { ...required });
  }
});
