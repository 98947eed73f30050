import assert from 'node:assert/strict';
import { test } from 'node:test';
import { createClient } from 'cgi-simple/testing';
import { project } from '../support/files.mjs';
import { runNode } from '../support/processes.mjs';

const START = "const q = require('cgi-simple').Query.fromEnv(JSON.parse(process.env.OPTIONS));\n";
const FAIL = "throw new Error(`<b>${q.param('a')}`); // the line\n";
const folder = project({
  'early.js': START + FAIL,
  'rejects.js': `${START}(async () => { await 1;\n${FAIL}})();`,
  'late.js': `${START}q.print(q.header(), 'half');\n${FAIL}`,
  'image.js': `${START}q.print(q.header('image/png'), 'half');\n${FAIL}`,
  'hosted.js': `require('cgi-simple/host').handle((q) => { q.print(q.header(), 'half');\n${FAIL}}, JSON.parse(process.env.OPTIONS));`,
});
const REQUEST = {
  REQUEST_METHOD: 'GET',
  QUERY_STRING: 'a=1&showErrors=1',
  HTTP_COOKIE: 'id=private',
  HTTP_CGI_SIMPLE_SHOW_ERRORS: '1',
};
const visit = (file, options, env = REQUEST) =>
  runNode([`${folder}/${file}`], { env: { ...env, OPTIONS: JSON.stringify(options) } });
const PAGE = /&lt;b&gt;1[^]*\/\/ the line/;

for (const file of ['early.js', 'rejects.js', 'hosted.js']) {
  test(`with showErrors, ${file} answers with a 500 page, and still logs`, async () => {
    const { stdout, stderr } = await visit(file, { showErrors: true });
    assert.match(stdout, /^Status: 500 Internal Server Error\r\nContent-Type: text\/html/);
    assert.match(stdout, PAGE);
    assert.doesNotMatch(stdout, /<b>|private/);
    assert.match(stderr, /Error: <b>1/);
  });
}

test('once a bare script has printed, the error follows its page, and leaves any other type alone', async () => {
  const { stdout } = await visit('late.js', { showErrors: true });
  assert.match(stdout, /^Content-Type: text\/html.*\r\n\r\nhalf<!doctype/);
  assert.match(stdout, PAGE);
  assert.match((await visit('image.js', { showErrors: true })).stdout, /half$/);
});

test('it is off by default and on the command line, and no request turns it on', async () => {
  assert.equal((await visit('early.js', {})).stdout, '');
  assert.equal((await visit('early.js', { showErrors: true }, {})).stdout, '');
  assert.equal(
    (await visit('early.js', { showErrors: false }, { ...REQUEST, CGI_SIMPLE_SHOW_ERRORS: '1' })).stdout,
    '',
  );
  const { text } = await createClient(() => assert.fail('secret')).get('', { env: { CGI_SIMPLE_SHOW_ERRORS: '1' } });
  assert.equal(text, '500 Internal Server Error\n');
});
