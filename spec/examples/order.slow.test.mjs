import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { after, before, describe, it } from 'node:test';
import { readFormLog } from 'cgi-simple/log';
import { accessibilityFaults } from '../forms/axe.mjs';
import { launchBrowser } from '../support/browser.mjs';
import { documented } from '../support/docs.mjs';
import { examplesProject } from '../support/files.mjs';
import { ask, FORM } from '../support/http.mjs';
import { run } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';
import { apacheModule, startApache, startLighttpd, startServe } from '../support/web-servers.mjs';

const configuration = (language, www) => documented('docs/deploying.md', language, '.cgi', { '/srv/shop/www': www });
const apache = (module) => (www) => startApache(www, { module, config: configuration('apache', www) });

const servers = [
  ['Apache with mod_cgi', ['apache2', apacheModule('cgi')], apache('cgi')],
  ['Apache with mod_cgid', ['apache2', apacheModule('cgid')], apache('cgid')],
  ['lighttpd', ['lighttpd'], (www) => startLighttpd(www, { config: configuration('lighttpd', www) })],
  ['cgi-simple serve', [], startServe],
];

for (const [name, programs, start] of servers) {
  describe(`the examples under ${name}`, needs(...programs), () => {
    const picture = randomBytes(1_000_000);
    let folder, server;
    before(async () => {
      folder = examplesProject();
      fs.writeFileSync(`${folder}/label é.png`, picture);
      server = await start(`${folder}/www`);
    });
    after(() => server.stop());
    const curl = async (path, ...args) =>
      (await run('curl', ['-sSi', ...args, server.url + path], { cwd: folder })).stdout;
    const lastOrder = () => [...readFormLog(`${folder}/data/orders.log`)].at(-1);
    const labelOf = (order) => fs.readFileSync(`${folder}/data/${order.param('id')}.picture`);

    it('saves an order, and redirects with a cookie', async () => {
      const body = 'name=Zo%C3%AB&rows[0].item=Sencha&rows[0].qty=6&rows[1].item=Teapot';
      const { status, headers } = await ask(`${server.url}/order.cgi`, { method: 'POST', headers: FORM, body });
      const order = lastOrder();
      assert.deepEqual([status, headers.location], [303, `${server.url}/order.cgi?placed=${order.param('id')}`]);
      assert.match(headers['set-cookie'][0], /^customer=Zo%C3%AB; /);
      assert.deepEqual([order.multiParam('items'), order.param('total')], [['Sencha', 'Teapot'], '60']);
    });

    it('shows a wrong order again', async () => {
      const body = 'name=Kim&rows[4].item=Sencha&rows[4].qty=0x10';
      const { status, text } = await ask(`${server.url}/order.cgi`, { method: 'POST', headers: FORM, body });
      assert.equal(status, 422);
      assert.match(text, /value="Kim".*value="Sencha" selected.*name="rows\[0\].qty" value="0x10"/s);
    });

    it('thanks only for an order that was placed', async () => {
      assert.doesNotMatch((await ask(`${server.url}/order.cgi?placed=nonsense`)).text, /Thank you/);
    });

    for (const [how, flags] of [
      ['with a length', []],
      ['chunked', ['-H', 'Transfer-Encoding: chunked']],
    ]) {
      it(`takes a form and an upload from curl, ${how}`, needs('curl'), async () => {
        assert.match(await curl('/order.cgi', ...flags, '-d', `name=${how}&rows[0].item=Rooibos`), /HTTP\/1.1 303 /);
        assert.equal(lastOrder().param('name'), how);
        const fields = ['name=Kim', 'rows[0].item=Sencha', 'picture=@label é.png'].flatMap((field) => ['-F', field]);
        assert.match(await curl('/order.cgi', ...flags, ...fields), /HTTP\/1.1 303 /);
        assert.equal(lastOrder().param('pictureName'), 'label é.png');
        assert.ok(picture.equals(labelOf(lastOrder())));
      });

      it(`answers 413 to a body past postMax, ${how}`, needs('curl'), async () => {
        fs.writeFileSync(`${folder}/large`, Buffer.alloc(30_000_001));
        const response = await curl('/order.cgi', ...flags, '-F', 'picture=@large');
        assert.match(response, /HTTP\/1.1 413 [^]*more than the limit of 30 MB/);
        assert.doesNotMatch(response, /postMax/);
      });
    }

    it('never takes a query for command-line arguments', async () => {
      const { status, text } = await ask(`${server.url}/order.cgi?--help+name%3DKim`);
      assert.equal(status, 200);
      assert.match(text, /name="name" value=""/);
    });

    it('pushes five parts', needs('curl'), async () => {
      const response = await curl('/push.cgi?brew=1');
      const [, boundary] = /multipart\/x-mixed-replace; ?boundary="(\w+)"/.exec(response);
      const parts = response.split(`\r\n--${boundary}`).slice(1);
      assert.deepEqual([parts.length, parts.at(-1)], [6, '--\r\n']);
      assert.match(parts[4], /Ready/);
    });

    it('works in Chromium', needs('chromium'), async (t) => {
      const browser = await launchBrowser();
      t.after(() => browser.close());
      const page = await browser.newPage();
      const customer = `Zoë <b>"O'Neil"</b> 🍵`;
      await page.goto(`${server.url}/order.cgi`);
      await page.getByLabel('Your name').fill(customer);
      await page.getByLabel('A note').fill('one\n</textarea>two');
      await page.getByLabel('A picture').setInputFiles({ name: 'my "é".png', mimeType: 'image/png', buffer: picture });
      await page.getByText('Place the order').click();
      assert.match(await page.getByRole('alert').textContent(), /at least one/);
      assert.deepEqual(await accessibilityFaults(page), []);
      await page.getByLabel('Item 1', { exact: true }).selectOption('Earl Grey');
      await page.getByLabel('Item 2', { exact: true }).selectOption('Teapot');
      await page.getByText('Place the order').click();
      await page.waitForURL(/placed=/);
      assert.equal(await page.getByRole('heading').textContent(), `Thank you, ${customer}`);
      const order = lastOrder();
      assert.deepEqual(
        [order.multiParam('items'), order.param('note'), order.param('pictureName')],
        [['Earl Grey', 'Teapot'], 'one\n</textarea>two', 'my "é".png'],
      );
      assert.ok(picture.equals(labelOf(order)));
      await page.reload();
      assert.equal(lastOrder().param('id'), order.param('id'));
      await page.getByRole('link').click();
      assert.equal(await page.getByLabel('Your name').inputValue(), customer);
    });
  });
}
