import assert from 'node:assert/strict';
import fs from 'node:fs';
import { describe, it, test } from 'node:test';
import { sitePath } from 'cgi-simple/site';
import { createClient } from 'cgi-simple/testing';
import { root, tempFolder, writeFiles } from '../support/files.mjs';
import { runNode } from '../support/processes.mjs';

const PRINT = `console.log(require(${JSON.stringify(`${root}/dist/site.js`)}).sitePath('data', 'a'))`;

test('the home is the variable, or the built one, or the folder of the nearest package.json', async () => {
  const built = `globalThis[Symbol.for('cgi-simple.home')] = '/built'; ${PRINT}`;
  const folder = writeFiles(tempFolder(), {
    'package.json': '{}',
    'shop/package.json': '{}',
    'shop/src/a.js': PRINT,
    'shop/src/built.js': built,
  });
  fs.symlinkSync('shop/src/a.js', `${folder}/link.js`);
  const pathFrom = async (script, env) => (await runNode([script], { cwd: folder, env })).stdout.trim();
  assert.deepEqual(
    await Promise.all([
      pathFrom('shop/src/built.js', { CGI_SIMPLE_HOME: '/given' }),
      pathFrom('shop/src/built.js'),
      pathFrom('shop/src/a.js'),
      pathFrom('link.js'),
    ]),
    ['/given/data/a', '/built/data/a', `${folder}/shop/data/a`, `${folder}/shop/data/a`],
  );
});

test('with no home, the error names the flag', async () => {
  const { stderr } = await runNode([`${writeFiles(tempFolder(), { 'a.js': PRINT })}/a.js`]);
  assert.match(stderr, /no home folder.*--home/);
});

test('no name leads out of the home', () => {
  process.env.CGI_SIMPLE_HOME = '/srv/shop';
  assert.deepEqual([sitePath(), sitePath('/etc', 'a/../..b')], ['/srv/shop', '/srv/shop/etc/..b']);
  assert.throws(() => sitePath('data', '../../shop-2'), /leads out of it/);
});

describe('a home that the web server would hand out', () => {
  const folder = writeFiles(tempFolder(), { 'www/private/a': '', 'www-private/a': '' });
  fs.symlinkSync('www/private', `${folder}/into`);
  fs.symlinkSync('../www-private', `${folder}/www/out`);
  fs.symlinkSync('www', `${folder}/htdocs`);
  const www = `${folder}/www`;
  const REFUSED = /is inside the document root .* visitors could download/;

  for (const [title, home, env] of [
    ['inside the root', 'www/private', { DOCUMENT_ROOT: `${www}/` }],
    ['that is the root', 'www', { DOCUMENT_ROOT: www }],
    ['that is not made yet', 'htdocs/new/home', { DOCUMENT_ROOT: www }],
    ['through a link into the root', 'into', { DOCUMENT_ROOT: www }],
    ['through a link out of the root', 'www/out', { DOCUMENT_ROOT: www }],
    ['where the root is a link', 'www/private', { DOCUMENT_ROOT: `${folder}/htdocs` }],
    ["in a user's public_html", 'www/private', { DOCUMENT_ROOT: '/var/www', CONTEXT_DOCUMENT_ROOT: www }],
  ]) {
    it(`is refused ${title}`, async () => {
      const { stderr } = await runNode(['-e', PRINT], { env: { CGI_SIMPLE_HOME: `${folder}/${home}`, ...env } });
      assert.match(stderr, REFUSED);
    });
  }

  it('is refused under a host, even if the script asked before the first request', async () => {
    process.env.CGI_SIMPLE_HOME = `${www}/private`;
    const early = sitePath('a');
    const client = createClient((q) => q.print(q.header(), early));
    const { status, errorLog } = await client.get('', { env: { DOCUMENT_ROOT: www } });
    assert.equal(status, 500);
    assert.match(String(errorLog), REFUSED);
    assert.equal((await client.get('', { env: { DOCUMENT_ROOT: `${www}/priv` } })).text, early);
  });

  it('is not one beside the root, above it, or with an empty root', async () => {
    const client = createClient((q) => q.print(q.header(), sitePath()));
    for (const [home, DOCUMENT_ROOT] of [
      [`${www}-private`, www],
      [folder, www],
      [process.cwd(), ''],
    ]) {
      process.env.CGI_SIMPLE_HOME = home;
      assert.equal((await client.get('', { env: { DOCUMENT_ROOT } })).text, home);
    }
  });
});

test('a host does not pass over a CGI_SIMPLE_HOME that comes with the request', async () => {
  process.env.CGI_SIMPLE_HOME = '/srv/shop';
  const client = createClient((q) => q.print(q.header(), sitePath()));
  const { errorLog } = await client.get('', { env: { CGI_SIMPLE_HOME: '/srv/other' } });
  assert.match(String(errorLog), /Set the variable where the process is started/);
});
