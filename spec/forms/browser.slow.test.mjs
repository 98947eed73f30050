/* global document */
import assert from 'node:assert/strict';
import { once } from 'node:events';
import http from 'node:http';
import { after, before, describe, it } from 'node:test';
import { html } from 'cgi-simple';
import { bindForm } from 'cgi-simple/forms';
import { toNodeListener } from 'cgi-simple/host';
import fc from 'fast-check';
import * as z from 'zod';
import { launchBrowser } from '../support/browser.mjs';
import { needs } from '../support/programs.mjs';
import { paramsOf } from '../support/requests.mjs';
import { accessibilityFaults } from './axe.mjs';

const CHOICES = ['tea', ' two  spaces ', `"<b>'&amp;`, 'a\nb', '007', 'é🍵'];
const choice = z.enum(CHOICES);
const text = z.string().min(500);
const schema = z.object({
  text,
  area: text,
  email: z.email(),
  url: z.url(),
  number: z.number().min(1e9),
  whole: z.int(),
  date: z.date(),
  time: text,
  moment: z.date(),
  password: text,
  file: z.file(),
  box: z.literal(true),
  one: choice.optional(),
  many: z.array(choice).min(1),
  radios: z.literal([1, 2, 3]),
  boxes: z.array(choice).min(1),
});
const TYPED = { text: 'text', email: 'email', url: 'url', number: 'number', whole: 'number', date: 'date' };
Object.assign(TYPED, { time: 'time', moment: 'datetime-local' });

function pageOf(form, enctype) {
  const row = (name, control) =>
    html`<p><label for="${form.id(name)}">${name}</label>${control}${form.error(name)}</p>`;
  const set = (name, controls) =>
    html`<fieldset>
      <legend>${name}</legend>
      ${controls}${form.error(name)}
    </fieldset>`;
  return html`<!doctype html>
    <html lang="en">
      <title>Every control</title>
      <style>
        a,
        label {
          display: block;
          min-height: 24px;
        }
      </style>
      <main>
        <h1>Every control</h1>
        <form method="post" enctype="${enctype}" novalidate>
          ${form.summary()} ${Object.entries(TYPED).map(([name, type]) => row(name, form.input(name, { type })))}
          ${['password', 'file'].map((name) => row(name, form.input(name)))} ${row('area', form.textarea('area'))}
          ${row('box', form.checkbox('box'))} ${['one', 'many'].map((name) => row(name, form.select(name)))}
          ${set('radios', form.radios('radios'))} ${set('boxes', form.checkboxes('boxes'))}
          <button>Send</button>
        </form>
      </main>
    </html>`;
}

/** Almost right for some type of input. */
const NEAR = ['1,000', '0x10', '+1', '1.', ' 1', '1e999', '2023-02-29', '0000-01-01', '24:00', '9:30', ' a@b.c '];
const marks = [
  '"',
  "'",
  '<',
  '>',
  '&',
  '&amp;',
  '&#13;',
  '</textarea>',
  '<!--',
  ' ',
  '\t',
  '%41',
  '+',
  '\\',
  '\u00a0',
  '\u0085',
  '\ufeff',
];
const stringOf = (...more) =>
  fc.string({
    unit: fc.oneof(fc.constantFrom(...marks, ...more), fc.string({ unit: 'grapheme', minLength: 1, maxLength: 1 })),
  });
const moments = fc.date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true });
const partOfDate = (start, end) =>
  fc.oneof(
    fc.constant(''),
    moments.map((date) => date.toISOString().slice(start, end)),
  );
const numbers = fc.oneof(
  fc.constantFrom('', '007', '1e3', '1.50', '-0'),
  fc.double({ noNaN: true, noDefaultInfinity: true }).map(String),
);
const entries = fc.record({
  typed: fc.record({
    text: stringOf(),
    area: fc.tuple(fc.constantFrom('', '\n', '\n\n'), stringOf('\n')).map((parts) => parts.join('')),
    email: fc.oneof(stringOf('@'), fc.emailAddress()),
    url: fc.oneof(stringOf(), fc.webUrl()),
    number: numbers,
    whole: numbers,
    date: partOfDate(0, 10),
    time: partOfDate(11, 16),
    moment: partOfDate(0, 16),
  }),
  box: fc.boolean(),
  one: fc.constantFrom('', ...CHOICES),
  many: fc.subarray(CHOICES),
  radio: fc.option(fc.nat(2)),
  boxes: fc.subarray([...CHOICES.keys()]),
});

describe('a form in Chromium', needs('chromium'), () => {
  let server, browser, page, url;
  const received = [];

  before(async () => {
    async function script(q) {
      if (q.methPost()) received.push(paramsOf(q).filter(([name]) => name !== 'password'));
      const form = await bindForm(q, schema);
      if (form.submitted) form.addError('', 'The shop is closed.');
      q.print(q.header({ status: form.status }), pageOf(form, q.urlParam('enctype')));
    }
    server = http.createServer(toNodeListener(script, { uploads: true })).listen(0, '127.0.0.1');
    [browser] = await Promise.all([launchBrowser(), once(server, 'listening')]);
    url = `http://127.0.0.1:${server.address().port}/`;
    page = await browser.newPage();
    page.setDefaultTimeout(120_000);
  });
  after(() => Promise.all([browser?.close(), server?.close().closeAllConnections()]));

  const send = () =>
    Promise.all([page.waitForEvent('load'), page.getByRole('button', { name: 'Send' }).press('Enter')]);
  /** Every control as the visitor sees it. */
  const shown = () =>
    page.$$eval('input, textarea, option', (all) =>
      all.map(({ name, value, checked, selected }) => [name, name === 'password' ? '' : value, checked ?? selected]),
    );

  for (const enctype of ['application/x-www-form-urlencoded', 'multipart/form-data']) {
    it(`shows what was typed after a failed submit, and sends the same again, as ${enctype}`, () => {
      const property = fc.asyncProperty(entries, async ({ typed, box, one, many, radio, boxes }) => {
        await page.goto(`${url}?enctype=${enctype}`);
        for (const [name, value] of Object.entries({ ...typed, password: 'hunter2' }))
          await page.fill(`#${name}`, value);
        await page.selectOption('#one', { value: one });
        await page.selectOption(
          '#many',
          many.map((value) => ({ value })),
        );
        if (box) await page.press('#box', 'Space');
        if (radio !== null) await page.locator('[name=radios]').nth(radio).press('Space');
        for (const at of boxes) await page.locator('[name=boxes]').nth(at).press('Space');
        const before = await shown();
        await send();
        assert.match(await page.getByRole('alert').innerText(), /The shop is closed/);
        assert.deepEqual(await shown(), before);
        assert.doesNotMatch(await page.content(), /hunter2/);
        await send();
        assert.deepEqual(received.at(-1), received.at(-2));
      });
      return fc.assert(property, { numRuns: 12 });
    });
  }

  /** Posts what no typed input would let through, as another page or an old browser may. */
  async function postAsText(values) {
    await page.goto(url);
    await page.evaluate((values) => {
      for (const [id, value] of Object.entries(values))
        Object.assign(document.getElementById(id), { type: 'text', value });
    }, values);
    await send();
  }

  it('shows text that is wrong for its type of input', () => {
    const property = fc.asyncProperty(stringOf(), async (value) => {
      const values = Object.fromEntries(Object.keys(TYPED).map((name) => [name, value]));
      await postAsText(values);
      for (const name of Object.keys(TYPED)) assert.equal(await page.inputValue(`#${name}`), value, name);
    });
    return fc.assert(property, { numRuns: NEAR.length + 10, examples: NEAR.map((value) => [value]) });
  });

  it('lets the visitor correct a fraction to a whole number', async () => {
    await postAsText({ whole: '1.5' });
    await page.fill('#whole', '2');
    assert.equal(await page.$eval('#whole', (input) => input.validationMessage), '');
  });

  it('has no fault for axe-core with its errors shown, and leads from the summary to each field', async () => {
    await postAsText({ number: '1,000' });
    assert.deepEqual(await accessibilityFaults(page), []);
    assert.equal(await page.evaluate(() => document.activeElement.role), 'alert');
    const reached = [];
    for (const link of await page.getByRole('alert').getByRole('link').all()) {
      await link.press('Enter');
      const focused = page.locator('[aria-invalid=true]:focus');
      const message = await page.locator(`#${await focused.getAttribute('aria-describedby')}`).textContent();
      assert.ok((await link.textContent()).endsWith(`: ${message}`));
      reached.push(await focused.getAttribute('name'));
    }
    assert.deepEqual(
      reached,
      Object.keys(schema.shape).filter((name) => name !== 'one'),
    );
  });
});
