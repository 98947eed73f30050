// The order form as visitors use it, in a browser with the back-forward cache on.
/* global document */
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { after, before, beforeEach, describe, it } from 'node:test';
import { accessibilityFaults } from '../forms/axe.mjs';
import { launchBrowser, leaveAndGoBack } from '../support/browser.mjs';
import { examplesProject } from '../support/files.mjs';
import { readAll } from '../support/form-logs.mjs';
import { needs } from '../support/programs.mjs';
import { slowLink } from '../support/slow-link.mjs';
import { startServe } from '../support/web-servers.mjs';

describe('the order form in Chromium', needs('chromium'), () => {
  const picture = randomBytes(50_000);
  const ORDER = {
    name: ['Kim'],
    items: ['Sencha', 'Teapot'],
    total: ['42'],
    pictureName: ['cat.png'],
    'rows[0].item': ['Sencha'],
    'rows[0].qty': ['3'],
    'rows[1].item': ['Teapot'],
    'rows[1].qty': ['1'],
    'address.street': ['1 Mill Lane'],
    'address.city': ['Graz'],
  };
  let folder, server, browser, page;

  before(async () => {
    folder = examplesProject();
    [server, browser] = await Promise.all([startServe(`${folder}/www`), launchBrowser({ backForwardCache: true })]);
  });
  after(() => Promise.all([browser?.close(), server?.stop()]));
  beforeEach(async () => {
    fs.rmSync(`${folder}/data/orders.log`, { force: true });
    page = await (await browser.newContext({ viewport: { width: 320, height: 640 } })).newPage();
    await page.goto(`${server.url}/order.cgi`);
  });

  const button = (tab) => tab.getByRole('button', { name: 'Place the order' });
  const send = (tab) => Promise.all([tab.waitForEvent('load'), button(tab).click()]);
  const choose = (tab, buffer, name = 'cat.png') =>
    tab.getByLabel('A picture').setInputFiles({ name, mimeType: 'image/png', buffer });
  const placedId = (tab) => new URL(tab.url()).searchParams.get('placed');

  /** The second row stays blank. */
  async function fillIn(tab, { name = 'Kim', city = 'Graz' } = {}) {
    await tab.getByLabel('Your name').fill(name);
    await tab.getByLabel('Item 1', { exact: true }).selectOption('Sencha');
    await tab.getByLabel('How many of item 1').fill('3');
    await tab.getByLabel('Item 3', { exact: true }).selectOption('Teapot');
    await tab.getByLabel('Street').fill('1 Mill Lane');
    await tab.getByLabel('City').fill(city);
    await choose(tab, picture);
  }

  /** Leaves the form with an error, and its picture kept, and then mends the error. */
  async function fillInTwice(tab, options) {
    await fillIn(tab, { ...options, city: '' });
    await send(tab);
    await tab.getByLabel('City', { exact: true }).fill('Graz');
  }

  /** The log must hold these orders and no others, each with its picture. Gives their ids. */
  function assertOrders(expected, bytes = picture) {
    const records = readAll(`${folder}/data/orders.log`);
    assert.deepEqual(
      records,
      expected.map((order, at) => ({ ...order, id: records[at]?.id, time: records[at]?.time })),
    );
    for (const { id } of records) assert.ok(bytes.equals(fs.readFileSync(`${folder}/data/${id}.picture`)));
    return records.flatMap(({ id }) => id);
  }

  for (const [what, prepare, timing] of [
    ['a new picture', fillIn, 'together'],
    ['a kept picture', fillInTwice, 'answer lost'],
    ['a kept picture', fillInTwice, 'during the redirect'],
  ]) {
    it(`orders once at a double click with ${what}: ${timing}`, async (t) => {
      const link = await slowLink(t, server.url, page);
      await prepare(page);
      await link.doubleClick(button(page), timing);
      assert.deepEqual(assertOrders([ORDER]), [placedId(page)]);
    });
  }

  it('after Back, repeats no order and takes a changed one', async () => {
    await fillIn(page);
    assert.ok(await leaveAndGoBack(page, () => send(page)), 'the cache restored the page');
    assert.ok(await leaveAndGoBack(page, () => send(page)), 'the cache restored the page');
    assertOrders([ORDER]);
    await page.getByLabel('Your name').fill('Noor');
    await send(page);
    assert.equal(assertOrders([ORDER, { ...ORDER, name: ['Noor'] }])[1], placedId(page));
  });

  it("takes one order from each of two tabs, each with that tab's answers", async () => {
    const other = await page.context().newPage();
    await other.goto(page.url());
    await fillInTwice(page);
    await fillInTwice(other, { name: 'Noor' });
    await send(other);
    await send(page);
    assert.deepEqual(assertOrders([{ ...ORDER, name: ['Noor'] }, ORDER]), [other, page].map(placedId));
  });

  it('keeps the text when a picture is one byte too large, and takes one of just 5 MB', async () => {
    await fillIn(page);
    await choose(page, Buffer.alloc(5_000_001));
    await send(page);
    assert.equal((await page.getByRole('alert').innerText()).trim(), 'Picture: Choose a picture of up to 5 MB.');
    const largest = randomBytes(5_000_000);
    await choose(page, largest);
    await send(page);
    assertOrders([ORDER], largest);
  });

  it('fits 320 px with errors and a kept picture, which can be removed', async () => {
    await fillIn(page, { name: 'K'.repeat(100), city: '' });
    await page.getByLabel('How many of item 2').fill('2');
    await choose(page, picture, `${'holiday'.repeat(20)}.png`);
    await send(page);
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 320);
    assert.deepEqual(await accessibilityFaults(page), []);
    await page.getByRole('link', { name: 'Row 2, Item' }).click();
    assert.equal(await page.evaluate(() => document.activeElement.name), 'rows[1].item');

    await page.getByLabel('How many of item 2').fill('');
    await page.getByLabel('City', { exact: true }).fill('Graz');
    await page.getByLabel(/^ ?Keep holiday/).uncheck();
    await send(page);
    const [{ pictureName, total }] = readAll(`${folder}/data/orders.log`);
    assert.deepEqual([pictureName, total], [undefined, ['42']]);
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 320);
  });
});
