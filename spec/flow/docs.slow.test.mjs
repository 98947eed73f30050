// The whole scripts and the commands of the two pages, run as they are written.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { describe, it } from 'node:test';
import { unescapeHTML } from 'cgi-simple';
import ts from 'typescript';
import { documented } from '../support/docs.mjs';
import { cli, project, tempFolder, writeFiles } from '../support/files.mjs';
import { ask, FORM } from '../support/http.mjs';
import { run } from '../support/processes.mjs';
import { startServe } from '../support/web-servers.mjs';
import { needs } from '../support/programs.mjs';

/** Serves a block as /shop.cgi, and gives a browser that follows redirects and submits the page's form. */
async function serve(t, page, marker, folder = project()) {
  const source = documented(page, 'ts', marker, { '/etc/shop': folder });
  const { outputText } = ts.transpileModule(source, { compilerOptions: { module: 'esnext', target: 'esnext' } });
  writeFiles(folder, { 'script.mjs': outputText, 'www/shop.cgi': "#!/usr/bin/env node\nimport('../script.mjs');" });
  const server = await startServe(`${folder}/www`, { env: { TMPDIR: `${folder}/data` } });
  t.after(server.stop);
  const tab = { cookie: '', go, submit };

  async function go(path, body) {
    const request = { method: body ? 'POST' : 'GET', body, headers: { ...FORM, cookie: tab.cookie } };
    const { headers, text } = await ask(server.url + path, request);
    Object.assign(tab, { path, text, cookie: headers['set-cookie']?.[0].split(';')[0] ?? tab.cookie });
    return headers.location ? go(headers.location) : text;
  }

  function submit(fields) {
    const hidden = [...tab.text.matchAll(/type="hidden" name="(.*?)" value="(.*?)"/g)].map(([, name, value]) => [
      name,
      unescapeHTML(value),
    ]);
    return go(tab.path, String(new URLSearchParams([...hidden, ...Object.entries(fields)])));
  }
  return tab;
}

function runCommands(marker, cwd, input) {
  const swaps = { 'npx cgi-simple': `echo ${input} | node "${cli}"`, '/etc/shop': cwd };
  return run('sh', ['-ec', documented('docs/login.md', 'sh', marker, swaps)], { cwd });
}

describe('docs/form-flow.md', () => {
  it('shows a form that fails and then succeeds', async (t) => {
    const { go, submit } = await serve(t, 'docs/form-flow.md', 'You are on the list');
    await go('/shop.cgi');
    assert.match(await submit({ email: '<kim>' }), /value="&lt;kim&gt;" \/> That is no address/);
    assert.match(await submit({ email: 'kim@example.com' }), /You are on the list/);
  });

  it('shows a wizard that adds a step', async (t) => {
    const folder = project();
    const { go, submit } = await serve(t, 'docs/form-flow.md', 'survey', folder);
    assert.match(await go('/shop.cgi'), /drink\?/);
    assert.match(await submit({ answer: 'tea' }), /milk\?/);
    await submit({ answer: 'no' });
    assert.equal(await submit({ answer: 'a@b' }), 'Thank you');
    assert.equal(fs.readFileSync(`${folder}/answers.log`, 'utf8'), 'drink=tea\nmilk=no\nemail=a%40b\n=\n');
  });
});

describe('docs/login.md', () => {
  it('shows a login that returns to the page that was asked for', needs('flock'), async (t) => {
    const folder = project();
    await runCommands('/etc/shop', folder, 'tea');
    const tab = await serve(t, 'docs/login.md', 'Hello, ', folder);
    await tab.go('/shop.cgi/books?a=1&b=2');
    assert.match(await tab.submit({ name: 'kim', password: 'coffee' }), /Wrong name or password/);
    assert.deepEqual(
      [await tab.submit({ name: 'kim', password: 'tea' }), tab.path],
      ['Hello, kim', '/shop.cgi/books?a=1&b=2'],
    );
  });

  it('shows commands that work', needs('flock'), async () => {
    const { status, stdout, stderr } = await runCommands('--verify', tempFolder(), 'tea');
    assert.deepEqual([status, stderr], [0, '']);
    assert.match(stdout, /^Added.*\nThe password is right\nLocked.*\nUnlocked.*\nChanged.*\nRemoved.*\n\$scrypt\$/);
  });
});
