// The scripts of docs/forms.md and docs/recipes.md, run as they are written.
import assert from 'node:assert/strict';
import { createHmac } from 'node:crypto';
import fs from 'node:fs';
import { describe, it } from 'node:test';
import { documented } from '../support/docs.mjs';
import { project, root, writeFiles } from '../support/files.mjs';
import { readAll } from '../support/form-logs.mjs';
import { ask, FORM, MULTIPART, multipart } from '../support/http.mjs';
import { startServe } from '../support/web-servers.mjs';
import { elementsOf, hiddenIn } from './support.mjs';

const folder = project();
for (const name of ['zod', 'nodemailer'].filter((each) => !fs.existsSync(`${folder}/node_modules/${each}`)))
  fs.symlinkSync(`${root}/node_modules/${name}`, `${folder}/node_modules/${name}`);
const PATHS = ['/srv', '/etc/shop', '/var/lib/shop', '/usr/sbin'];
let count = 0;

/** Serves a block, which has no types to strip, and gives a function that makes a request of it. */
async function serve(t, page, marker, preamble = '') {
  const name = `script-${++count}`;
  const source = documented(page, 'ts', marker, Object.fromEntries(PATHS.map((path) => [path, folder])));
  writeFiles(folder, {
    [`${name}.mjs`]: preamble + source,
    [`www/${name}.cgi`]: `#!/usr/bin/env node\nimport('../${name}.mjs');`,
  });
  const server = await startServe(`${folder}/www`, { env: { TMPDIR: `${folder}/data` } });
  t.after(server.stop);
  return (url, options) => ask(new URL(url, `${server.url}/${name}.cgi`), options);
}

const posting = (fields, headers) => ({
  method: 'POST',
  body: String(new URLSearchParams(fields)),
  headers: { ...FORM, ...headers },
});

describe('docs/forms.md', () => {
  it('shows a form that fails and then succeeds', async (t) => {
    const request = await serve(t, 'docs/forms.md', 'Booking');
    const failed = await request('', posting({ name: '<Kim>', seats: 5, window: 'on' }));
    assert.equal(failed.status, 422);
    assert.match(failed.text, /Seats: The window table has 4 seats.*value="&lt;Kim&gt;"/s);
    assert.equal((await request('', posting({ name: 'Kim' }))).text, '2 seats for Kim');
  });

  it('shows a GET form whose only box can be unticked', async (t) => {
    const request = await serve(
      t,
      'docs/forms.md',
      'inStock',
      "import { Query } from 'cgi-simple'; const q = new Query();",
    );
    const { text } = await request('');
    assert.match(text, /checked.*Books in stock/s);
    assert.match((await request(`?${new URLSearchParams(hiddenIn(text))}`)).text, /All books/);
  });

  it('shows rows and a nested field', async (t) => {
    const request = await serve(
      t,
      'docs/forms.md',
      'Delivery',
      "import { Query } from 'cgi-simple'; const q = new Query();",
    );
    assert.match((await request('')).text, /value="Graz".*name="rows\[1\].qty"/s);
    const { text } = await request('', posting({ 'address.city': 'Linz', 'rows[0].sku': '', 'rows[1].sku': 'a' }));
    assert.deepEqual(JSON.parse(text), { address: { city: 'Linz' }, rows: [{ sku: 'a', qty: 1 }] });
  });

  it('shows a photo that is kept', async (t) => {
    const request = await serve(t, 'docs/forms.md', 'const Photo', `process.env.CGI_SIMPLE_HOME = '${folder}/data';`);
    const body = multipart(['name=photo; filename=cat.png', 'PNG']);
    const { text } = await request('', { method: 'POST', body, headers: MULTIPART });
    const { name, value } = elementsOf(text).find(({ type }) => type === 'checkbox');
    assert.equal((await request('', posting({ title: 'Cat', [name]: value }))).text, '{"title":"Cat","bytes":3}');
  });

  it('shows a form again after a redirect', async (t) => {
    const request = await serve(t, 'docs/forms.md', 'failedForms');
    const first = await request('');
    const headers = { cookie: first.headers['set-cookie'][0].split(';')[0] };
    const failed = await request('', posting({ ...hiddenIn(first.text), email: 'kim' }, headers));
    assert.match((await request(failed.headers.location, { headers })).text, /value="kim".*That is no address/s);
  });
});

describe('docs/recipes.md', () => {
  const JSON_TYPE = { 'content-type': 'application/json' };

  it('has a JSON endpoint that answers each kind of request', async (t) => {
    const request = await serve(t, 'docs/recipes.md', 'sendJson');
    const post = (body, headers = JSON_TYPE) => request('', { method: 'POST', body, headers });
    const good = '{"item":"thé","qty":2}';
    const answers = [
      await post(good),
      await post('{"qty":0}'),
      await post('{'),
      await post(good, FORM),
      await request(''),
    ];
    assert.deepEqual(
      answers.map(({ status }) => status),
      [201, 422, 400, 415, 405],
    );
    assert.deepEqual(JSON.parse(answers[0].text), { item: 'thé', qty: 2, total: 12 });
  });

  it('has a download that resumes, and stays in its folder', async (t) => {
    writeFiles(folder, { 'downloads/2024/prix été.csv': 'tea,6', outside: 'private' });
    const request = await serve(t, 'docs/recipes.md', 'sendFile');
    const { status, text, headers } = await request('?file=2024/prix+été.csv', { headers: { range: 'bytes=4-' } });
    assert.deepEqual([status, text], [206, '6']);
    assert.match(
      `${headers['content-type']} ${headers['content-disposition']}`,
      /^text\/csv.* attachment;.*prix%20%C3%A9t/,
    );
    for (const query of ['', '?file=../outside', `?file=${folder}/outside`, '?file=2024', '?file=a%0D%0Ab']) {
      assert.equal((await request(query)).status, 404, query);
    }
  });

  it('has a webhook that takes only what was signed', async (t) => {
    writeFiles(folder, { 'webhook-secret': 'tea\n' });
    const request = await serve(t, 'docs/recipes.md', 'createHmac');
    const body = '{ "id": "é1" }\r\n';
    const signed = (secret) => ({
      'x-hub-signature-256': `sha256=${createHmac('sha256', secret).update(body).digest('hex')}`,
    });
    const post = async (headers) =>
      (await request('', { method: 'POST', body, headers: { ...JSON_TYPE, ...headers } })).status;
    assert.deepEqual([await post(signed('tea')), await post(signed('coffee')), await post({})], [204, 403, 403]);
    assert.equal(fs.readFileSync(`${folder}/events.jsonl`, 'utf8'), '{"id":"é1"}\n');
  });

  it('has a mail with short lines that reads as a log, and notices a mailer that fails', async (t) => {
    const mail = `${folder}/mail`;
    writeFiles(folder, { sendmail: `#!/bin/sh\ncat > ${mail}; ! grep -q bounce ${mail}` });
    const request = await serve(t, 'docs/recipes.md', 'nodemailer');
    for (const message of ['a=41', `x\n.\nBcc: other@example.com ${'山田 = '.repeat(2000)}`]) {
      assert.equal((await request('', posting({ email: 'kim@example.com', message, to: 'x' }))).text, 'Thank you');
      assert.deepEqual(readAll(mail), [{ email: ['kim@example.com'], message: [message] }]);
      assert.doesNotMatch(fs.readFileSync(mail, 'utf8'), /^(.{79}|Bcc:)/m);
    }
    assert.equal((await request('', posting({ email: 'kim@example.com', message: 'bounce' }))).status >= 500, true);
    assert.equal((await request('', posting({ email: 'kim@example.com\nBcc: x', message: 'a' }))).status, 422);
  });
});
