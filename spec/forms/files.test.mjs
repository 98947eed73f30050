import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { describe, it } from 'node:test';
import { html } from 'cgi-simple';
import { failedForms } from 'cgi-simple/flow';
import { bindForm } from 'cgi-simple/forms';
import { createSessions, memoryStore } from 'cgi-simple/session';
import { createClient } from 'cgi-simple/testing';
import { stopClock, visitor } from '../flow/visitor.mjs';
import { fixture, tempFolder } from '../support/files.mjs';
import { LIBRARIES } from './libraries.mjs';
import { elementsOf } from './support.mjs';

const file = (filename, content = filename) => ({ filename, content });
const cat = file('cat.png');
const textsIn = ({ text }, wanted) =>
  elementsOf(text).flatMap((each) => (each.class === wanted ? each.text.trim() : []));
const keptIn = (page) => textsIn(page, 'kept-file');
const referencesIn = ({ text }) =>
  elementsOf(text).flatMap(({ name, value }) => (name?.startsWith('_kept.') ? value : []));
const describeFile = async (each) => each && `${each.name} ${each.type} ${await each.text()}`;

/** A site with a form of files. With `redirects` it shows a form's errors after a redirect. */
function site(s, { keepFiles = {}, redirects = false } = {}) {
  const directory = path.join(tempFolder(), 'kept');
  const small = s.file(20);
  const row = s.object({ scan: s.optional(small), password: s.optional(s.text), n: s.optional(s.number) });
  const schema = s.form({ qty: s.number, one: s.optional(small), many: s.list(small), rows: s.list(row) });
  const sessions = createSessions({ store: memoryStore() });
  const log = [];
  async function script(q) {
    const forms = failedForms(await sessions.open(q));
    const options = { failed: await forms.take(), keepFiles: keepFiles ? { directory, ...keepFiles } : undefined };
    const form = await bindForm(q, schema, options);
    if (form.ok && form.value.qty === 13) form.addError('qty', 'Unlucky.');
    if (form.ok) {
      const { one, many, rows } = form.value;
      const files = [one, ...many, ...rows.map(({ scan }) => scan)].filter(Boolean);
      return q.sendJson(await Promise.all(files.map(describeFile)));
    }
    if (redirects && q.methPost()) return q.print(q.redirect(forms.attach(q.url(), form.errors), 303));
    const inRows = form
      .rows('rows', { spare: 4 })
      .flatMap((at) => ['scan', 'password', 'n'].map((key) => `${at}.${key}`));
    const controls = ['qty', 'one', 'many', ...inRows].map((name) => [form.input(name), form.error(name)]);
    log.push(form.errors);
    q.print(q.header(), html`<form method="post" enctype="multipart/form-data">${form.summary()}${controls}</form>`);
  }
  const client = createClient(script, { uploads: true });
  const send = async (page, fields, files) =>
    client.submit(page ?? (await client.get()), { fields, files, follow: true });
  const stored = () => fs.readdirSync(directory).map((name) => path.join(directory, name));
  return { client, send, directory, stored, wrongFields: () => Object.keys(log.at(-1)) };
}

for (const [library, s] of Object.entries(LIBRARIES)) {
  for (const redirects of [false, true]) {
    describe(`a file of ${library}${redirects ? ', across a redirect,' : ''}`, () => {
      it("outlasts any number of errors, the script's own too, and is stored once", async () => {
        const { send, stored } = site(s, { redirects });
        const odd = file(`"<é>&/%41.txt`.replace('/', ' '), '');
        let page = await send(undefined, { qty: 'x' }, { one: cat, many: [odd] });
        page = await send(page, { qty: 13 });
        assert.deepEqual(keptIn(page), ['Keep cat.png', `Keep ${odd.filename}`]);
        assert.deepEqual((await send(page, { qty: 1 })).json(), [
          'cat.png image/png cat.png',
          `${odd.filename} text/plain `,
        ]);
        assert.equal(stored().length, 2);
      });

      it('can be replaced or removed, and a list grows', async () => {
        const { send } = site(s, { redirects });
        const page = await send(undefined, {}, { one: cat, many: [file('a'), file('b')] });
        const changes = { '_kept.many': referencesIn(page).at(-1) };
        const changed = await send(page, changes, { one: file('dog'), many: file('c') });
        assert.deepEqual(keptIn(changed), ['Keep dog', 'Keep b', 'Keep c']);
        assert.deepEqual((await send(changed, { qty: 1, '_kept.one': false, '_kept.many': false })).json(), []);
      });

      it('over the size is an error of its field, and only it is not kept', async () => {
        const { send, stored, wrongFields } = site(s, { redirects });
        const [fits, big] = [file('fits', 'x'.repeat(20)), file('big', 'x'.repeat(21))];
        const page = await send(undefined, { qty: 7 }, { one: big, many: [big, fits] });
        assert.deepEqual([wrongFields().sort(), keptIn(page), stored().length], [['many', 'one'], ['Keep fits'], 1]);
        assert.match(page.text, /value="7".*big: /s);
      });

      it('stays with its row, as errors do, when blank rows close up', async () => {
        const { send, wrongFields } = site(s, { redirects });
        const fields = { qty: 1, 'rows[2].password': 'hunter2', 'rows[3].n': 'x' };
        const page = await send(undefined, fields, { 'rows[1].scan': cat });
        const shown = elementsOf(page.text).flatMap(({ name, value }) => (value && name !== 'qty' ? name : []));
        assert.deepEqual([wrongFields(), shown], [['rows[2].n'], ['_kept.rows[0].scan', 'rows[2].n']]);
        assert.deepEqual((await send(page, { 'rows[2].n': '' })).json(), ['cat.png image/png cat.png']);
      });

      it('is asked for again without keepFiles, at its control and in the summary', async () => {
        const page = await site(s, { redirects, keepFiles: false }).send(undefined, {}, { one: cat });
        assert.deepEqual(textsIn(page, 'file-again'), ['Choose the file cat.png again.']);
        assert.match(page.text, /<a href="#one">One: Choose the file cat.png again/);
      });
    });
  }
}

describe('the folder of kept files', () => {
  const { Zod } = LIBRARIES;
  const expire = (name) => fs.utimesSync(name, new Date(0), new Date(Date.now() - 120_000));

  it('is not made for a form that passes', async () => {
    const { send, directory } = site(Zod);
    assert.equal((await send(undefined, { qty: 1 }, { one: cat })).json().length, 1);
    assert.equal(fs.existsSync(directory), false);
  });

  it('is private, and holds the bytes of version 1 under a name that gives no reference away', async () => {
    const { send, directory, stored } = site(Zod);
    const [secret] = referencesIn(await send(undefined, {}, { one: cat }))[0].split('/');
    const [name] = stored();
    assert.deepEqual(
      [directory, name].map((each) => fs.statSync(each).mode & 0o777),
      [0o700, 0o600],
    );
    assert.deepEqual([secret.length, name.includes(secret), fs.readFileSync(name, 'utf8')], [22, false, 'cat.png']);
  });

  it('gives a file more time whenever its form is sent', async () => {
    const { send, stored } = site(Zod);
    const page = await send(undefined, {}, { one: cat });
    fs.utimesSync(stored()[0], new Date(), new Date(Date.now() + 60_000));
    await send(page);
    assert.ok(fs.statSync(stored()[0]).mtimeMs > Date.now() + 3_600_000);
  });

  it('gives nothing for a reference that it did not make, and checks the name of one that it did', async () => {
    const { send, client, stored, wrongFields } = site(Zod);
    const [secret] = referencesIn(await send(undefined, {}, { one: cat }))[0].split('/');
    const post = (reference) => client.post('', { fields: { qty: 1, '_kept.many': reference } });
    for (const reference of ['x', path.basename(stored()[0]), '../../notes.txt', '%00', [secret, secret]]) {
      await post(reference);
      assert.deepEqual(wrongFields(), ['many']);
    }
    assert.deepEqual((await post(`${secret}/a%2Fb/..%2F..%2Fx`)).json(), ['x a/b cat.png']);
  });

  it('loses an expired file to an error that asks for it again, and sweeps only its own', async () => {
    const { send, directory, stored } = site(Zod);
    const page = await send(undefined, {}, { one: cat, many: file('a') });
    fs.writeFileSync(path.join(directory, 'notes.txt'), '');
    for (const name of stored()) if (fs.readFileSync(name, 'utf8') !== 'a') expire(name);
    const again = await send(page, { qty: 1 });
    assert.deepEqual([textsIn(again, 'error'), keptIn(again)], [['Choose the file cat.png again.'], ['Keep a']]);
    assert.deepEqual(
      stored().map((name) => fs.readFileSync(name, 'utf8')),
      ['a', ''],
    );
  });

  it('asks for a file again, and logs why, when it is full or cannot be written', async () => {
    const full = await site(Zod, { keepFiles: { maxBytes: 200_000 } }).send(
      undefined,
      {},
      { many: [cat, cat, file('c')] },
    );
    assert.deepEqual([keptIn(full).length, textsIn(full, 'file-again')], [2, ['Choose the file c again.']]);
    assert.match(full.errorLog.join(), /raise keepFiles.maxBytes/);

    const { send, directory } = site(Zod);
    fs.writeFileSync(directory, '');
    const page = await send(undefined, {}, { one: cat });
    assert.deepEqual(textsIn(page, 'file-again'), ['Choose the file cat.png again.']);
    assert.match(page.errorLog.join(), /can't keep a form's file in .*kept: E[A-Z]+/);
  });
});

it('does not require a file that is kept', async () => {
  const keepFiles = { directory: tempFolder() };
  const { form, file: upTo, number } = LIBRARIES.Zod;
  const script = async (q) =>
    q.print(q.header(), (await bindForm(q, form({ f: upTo(9), n: number }), { keepFiles })).input('f'));
  const client = createClient(script, { uploads: true });
  assert.match((await client.get()).text, /required/);
  assert.doesNotMatch((await client.post('', { files: { f: cat } })).text, /required/);
});

it('opens the samples of a failed form of version 2, and of its kept file of version 1', async (t) => {
  const { time, cookie, url, store, keptFiles } = JSON.parse(fs.readFileSync(fixture('formats/failed-form-2.json')));
  stopClock(t, time + 60_000);
  const browser = visitor();
  for (const [id, stored] of Object.entries(store)) browser.store.write(id, stored, undefined);
  browser.client.setCookie(`CGISESSID=${cookie}`);
  const keepFiles = { directory: tempFolder() };
  for (const [name, { content, modified }] of Object.entries(keptFiles)) {
    fs.writeFileSync(path.join(keepFiles.directory, name), content);
    fs.utimesSync(path.join(keepFiles.directory, name), new Date(modified), new Date(modified));
  }
  const s = LIBRARIES.Zod;
  const schema = s.form({
    rows: s.list(s.object({ scan: s.optional(s.file(9)), pin: s.optional(s.text), qty: s.optional(s.number) })),
  });

  const bind = async (session, q) => bindForm(q, schema, { keepFiles, failed: await failedForms(session).take() });
  const form = await browser.run(bind, url);
  assert.deepEqual([Object.keys(form.errors), form.values('rows[2].qty')], [['rows[2].qty'], ['many']]);
  const { value } = await browser
    .post(bind, { '_kept.rows[0].scan': referencesIn({ text: form.input('rows[0].scan') }) })
    .then(({ result }) => result);
  assert.equal(await describeFile(value.rows[0].scan), 'reçu 1.png image/png PNG');
});
