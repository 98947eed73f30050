import assert from 'node:assert/strict';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import { after, afterEach, before, beforeEach, describe, it } from 'node:test';
import { readFormLog } from 'cgi-simple/log';
import { launchBrowser, leaveAndGoBack } from '../support/browser.mjs';
import { examplesProject } from '../support/files.mjs';
import { ask, FORM } from '../support/http.mjs';
import { startServer, until } from '../support/processes.mjs';
import { needs, which } from '../support/programs.mjs';
import { slowLink } from '../support/slow-link.mjs';
import { apacheModule, startApache, startNginx, startServe } from '../support/web-servers.mjs';

async function startFastCGI(folder) {
  const socket = `${folder}/data/shop.sock`;
  const args = ['-n', '-s', socket, '-M', '0666', '--', `${folder}/www/bookshop.cgi`];
  const worker = await startServer(which('spawn-fcgi'), args, socket);
  const config = `location /bookshop.cgi {
    include fastcgi_params;
    fastcgi_param HTTP_HOST $http_host;
    fastcgi_split_path_info ^(/bookshop\\.cgi)(.*)$;
    fastcgi_param PATH_INFO $fastcgi_path_info;
    fastcgi_pass unix:${socket};
  }`;
  const nginx = await startNginx(`${folder}/www`, { config });
  return { ...nginx, stop: () => Promise.all([nginx.stop(), worker.stop()]) };
}

/** A server for one test. Gives its URL. */
async function listen(t, listener) {
  const server = http.createServer(listener).listen(0, '127.0.0.1');
  t.after(() => server.close().closeAllConnections());
  await once(server, 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}

function startRewriting(folder) {
  const config = `LoadModule rewrite_module ${apacheModule('rewrite')}
    <Directory "${folder}/www">
      Options +ExecCGI +FollowSymLinks
      AddHandler cgi-script .cgi
      RewriteEngine On
      RewriteRule ^shop(/.*)?$ /bookshop.cgi$1 [L]
    </Directory>`;
  return startApache(`${folder}/www`, { config });
}

const SERVERS = [
  ['Apache CGI with mod_rewrite', needs('chromium', 'apache2'), startRewriting, '/shop'],
  ['nginx FastCGI', needs('chromium', 'nginx', 'spawn-fcgi'), startFastCGI, '/bookshop.cgi'],
];
const PASSWORDS = { reader: 'paperback', admin: 'librarian' };
const ENDED = 'Your cart is empty, so that checkout has ended. These are your orders.';
const MARKUP = `"'></p><img src=x onerror=alert(1)><script>alert(2)</script> &amp; é $&`;

async function click(page, name, within = page) {
  const target = within.getByRole('button', { name }).or(within.getByRole('link', { name }));
  await Promise.all([page.waitForEvent('load'), target.click()]);
}

const book = (page, title) => page.getByRole('article', { name: title });
const add = (page, title) => click(page, 'Add', book(page, title));
const statuses = (page) => page.getByRole('status').allInnerTexts();
const heading = (page) => page.locator('h1').innerText();
const cartCount = async (page) => Number(/\d+/.exec(await page.getByRole('link', { name: 'Cart' }).innerText()));
const stepOf = async (page) => (await page.locator('[aria-current=step]').textContent()).trim();

async function fill(page, fields, button = 'Continue') {
  for (const [label, value] of Object.entries(fields)) await page.getByLabel(label).fill(value);
  await click(page, button, page.getByRole('main'));
}

const logIn = (page, name) => fill(page, { Name: name, Password: PASSWORDS[name] }, 'Log in');
const address = (page, name) => fill(page, { Name: name, Street: '1 Mill Lane', City: 'Leeds' });

for (const [name, options, start, shopPath] of SERVERS) {
  describe(`the bookshop under ${name}`, options, () => {
    let folder, server, browser, context, page, shop, dialogs, logged, elsewhere;

    const log = () => `${folder}/data/book-orders.log`;
    const orders = () => (fs.existsSync(log()) ? [...readFormLog(log())] : []);

    async function openTab(path) {
      const tab = await context.newPage();
      await tab.goto(shop + path);
      return tab;
    }

    async function checkOut(tab, title) {
      await tab.goto(shop);
      await add(tab, title);
      await click(tab, 'Cart');
      await click(tab, 'Check out');
    }

    async function reachReview() {
      await checkOut(page, 'Emma');
      await logIn(page, 'reader');
      await address(page, 'Kim');
      await click(page, 'Continue');
    }

    const ordered = () => orders().map((order) => [order.param('name'), ...order.multiParam('books')]);

    before(async () => {
      folder = examplesProject();
      [server, browser] = await Promise.all([start(folder), launchBrowser({ backForwardCache: true })]);
      shop = server.url + shopPath;
    });
    after(() => Promise.all([browser?.close(), server?.stop()]));

    beforeEach(async () => {
      fs.rmSync(log(), { force: true, recursive: true });
      fs.rmSync(`${folder}/data/emma.deleted`, { force: true });
      context = await browser.newContext();
      context.setDefaultTimeout(120_000);
      [dialogs, logged] = [[], server.errorLog()];
      context.on('dialog', (dialog) => dialogs.push(dialog.message()) && dialog.dismiss());
      elsewhere = [];
      context.on('request', (request) => {
        if (request.isNavigationRequest() && request.url().startsWith(server.url) && !request.url().startsWith(shop))
          elsewhere.push(request.url());
      });
      page = await openTab('');
    });
    afterEach(async () => {
      await context.close();
      assert.deepEqual([dialogs, elsewhere], [[], []]);
      assert.equal(
        server.errorLog().split('cgi-simple:').length,
        logged.split('cgi-simple:').length,
        server.errorLog(),
      );
    });

    it('takes a stranger from the shelf through login to an order', async () => {
      assert.equal(
        await page.locator('.shelf').evaluate((shelf) => globalThis.getComputedStyle(shelf).display),
        'grid',
      );
      await add(page, 'Kokoro');
      await add(page, 'Moby-Dick');
      await click(page, 'Cart');
      await click(page, 'Remove', page.getByRole('row', { name: 'Moby-Dick' }));
      await checkOut(page, 'Kokoro');
      const [before] = await context.cookies();
      await fill(page, { Name: 'reader', Password: 'wrong' }, 'Log in');
      assert.equal(await page.getByRole('alert').innerText(), 'The name or the password is wrong.');
      await logIn(page, 'reader');
      assert.notEqual((await context.cookies())[0].value, before.value);

      assert.equal(await stepOf(page), 'address');
      await address(page, 'Kim');
      await page.getByLabel('Courier').check();
      await click(page, 'Continue');
      await click(page, 'Place the order');
      assert.deepEqual(await statuses(page), ['Thank you. Your order is in.']);
      assert.match(await page.locator('.new').innerText(), /2 × Kokoro\s+By Courier to Kim, 1 Mill Lane, Leeds.*€22/s);
      assert.equal(await cartCount(page), 0);

      await click(page, 'Log out');
      await click(page, 'Orders');
      await logIn(page, 'admin');
      assert.match(await page.getByRole('main').innerText(), /Your orders.*You have ordered nothing yet/s);
    });

    it('orders a cart once from two tabs, and only as the review page showed it', async () => {
      await reachReview();
      const other = await openTab('');
      await checkOut(other, 'Kokoro');
      await address(other, 'Second');
      await click(other, 'Continue');
      await click(page, 'Place the order');
      assert.match((await statuses(page)).join(), /has changed, so it was not placed/);
      assert.deepEqual([await page.getByRole('row', { name: 'Kokoro' }).count(), ordered()], [1, []]);
      await click(page, 'Place the order');
      await click(other, 'Place the order');
      assert.deepEqual(await statuses(page), ['Thank you. Your order is in.']);
      assert.deepEqual([await statuses(other), ordered()], [[ENDED], [['Kim', '1 × Emma', '1 × Kokoro']]]);
    });

    it('after Back, adds another book, corrects a step, and repeats no order', async () => {
      await add(page, 'Kokoro');
      assert.ok(await leaveAndGoBack(page, () => add(page, 'Moby-Dick')), 'the cache restored the shelf');
      await add(page, 'Middlemarch');
      assert.deepEqual([await statuses(page), await cartCount(page)], [['Middlemarch is in your cart.'], 3]);
      await reachReview();
      const review = page.url();
      await leaveAndGoBack(page, () => click(page, 'delivery'));
      await click(page, 'address');
      assert.equal(await page.getByLabel('Name').inputValue(), 'Kim');
      await address(page, 'Noor');
      await page.goto(review);
      assert.equal(await stepOf(page), 'delivery');
      await click(page, 'Continue');
      // The browser is free to restore a page that says no-store, or to ask for it again.
      if (await leaveAndGoBack(page, () => click(page, 'Place the order'))) await click(page, 'Place the order');
      assert.deepEqual(await statuses(page), [ENDED]);
      assert.deepEqual(ordered(), [['Noor', '1 × Emma', '1 × Moby-Dick', '1 × Kokoro', '1 × Middlemarch']]);
    });

    it('repeats neither the action nor its message at a refresh after a POST', async () => {
      await add(page, 'Emma');
      assert.deepEqual(await statuses(page), ['Emma is in your cart.']);
      await page.reload();
      assert.deepEqual([await statuses(page), await cartCount(page)], [[], 1]);
      await reachReview();
      await click(page, 'Place the order');
      await page.reload();
      assert.deepEqual([await statuses(page), await page.locator('.new').count(), orders().length], [[], 0, 1]);
    });

    it('adds one book and places one order at a double click', async (t) => {
      await (await slowLink(t, server.url, page)).doubleClick(book(page, 'Kokoro').getByRole('button'));
      assert.equal(await cartCount(page), 1);
      await reachReview();
      await (await slowLink(t, server.url, page)).doubleClick(page.getByRole('button', { name: 'Place the order' }));
      assert.deepEqual([await heading(page), ordered()], ['Your orders', [['Kim', '1 × Emma', '1 × Kokoro']]]);
    });

    for (const when of ['answer lost', 'during the redirect']) {
      it(`keeps the cart and the login at a slow second click on Log in: ${when}`, async (t) => {
        await checkOut(page, 'Emma');
        const [link, [before]] = [await slowLink(t, server.url, page), await context.cookies()];
        await page.getByLabel('Name').fill('reader ');
        await page.getByLabel('Password').fill(PASSWORDS.reader);
        await link.doubleClick(page.getByRole('button', { name: 'Log in' }), when);
        assert.deepEqual([await stepOf(page), await cartCount(page)], ['address', 1]);
        assert.equal((await ask(`${shop}/orders`, { headers: { cookie: `CGISESSID=${before.value}` } })).status, 303);
      });
    }

    it('offers a form again that was opened before a login in another tab', async () => {
      const other = await openTab('/login');
      await logIn(other, 'reader');
      await add(page, 'Emma');
      assert.match(await page.getByRole('main').innerText(), /Nothing was changed\s+You logged in or out/);
      await click(page, 'Send it again');
      assert.deepEqual([await statuses(page), await cartCount(page)], [['Emma is in your cart.'], 1]);
    });

    it('keeps the answers through an error, a reload, a deleted book and a failed write, on a narrow screen', async () => {
      await page.setViewportSize({ width: 320, height: 640 });
      const tooWide = [];
      await page.exposeFunction('tooWide', (title) => tooWide.push(title));
      await page.addInitScript(
        `addEventListener('load', () => document.documentElement.scrollWidth > 320 && tooWide(location.href))`,
      );
      await add(page, 'Frankenstein');
      await checkOut(page, 'Emma');
      await logIn(page, 'reader');
      await fill(page, { Name: 'K'.repeat(100), Street: '1 Mill Lane', City: ' ' });
      await page.reload();
      assert.equal(await page.getByLabel('Street').inputValue(), '1 Mill Lane');
      await fill(page, { City: 'Leeds' });
      await click(page, 'Continue');

      fs.writeFileSync(`${folder}/data/emma.deleted`, '');
      await click(page, 'Place the order');
      assert.match(await page.getByRole('main').innerText(), /has changed.*Emma is no longer sold/s);
      fs.mkdirSync(log());
      await click(page, 'Place the order');
      assert.match((await statuses(page)).join(), /could not save your order/);
      fs.rmdirSync(log());
      await click(page, 'Place the order');
      assert.deepEqual([ordered(), tooWide], [[['K'.repeat(100), '1 × Frankenstein']], []]);
    });

    it('refuses a form that a page of another origin posts', async (t) => {
      // Another port is the same site, so the browser sends the cookie along.
      const fields = await page.locator('main input').evaluateAll((all) => all.map((input) => input.outerHTML));
      const other = await listen(t, (request, response) => {
        response.setHeader('Content-Type', 'text/html');
        response.end(`<form method="post" action="${shop}/cart/add">${request.url === '/tokens' ? fields.join('') : ''}
          <button name="book" value="emma">Send</button></form>`);
      });
      for (const path of ['/bare', '/tokens']) {
        await page.goto(other + path);
        const [response] = await Promise.all([page.waitForResponse(`${shop}/cart/add`), click(page, 'Send')]);
        assert.deepEqual(
          [response.status(), await heading(page), await cartCount(page)],
          [403, 'Nothing was changed', 0],
        );
        assert.equal(await page.locator('form').count(), 0);
      }
      await until(() => /valid CSRF token was refused/.test(server.errorLog()), 'the line in the log');
      logged = server.errorLog();
    });

    it('lets an admin delete a book, and no user without the role', async () => {
      await click(page, 'Log in');
      await logIn(page, 'reader');
      assert.equal(await page.getByRole('button', { name: 'Delete' }).count(), 0);
      const button = book(page, 'Emma').getByRole('button');
      await button.evaluate((element, url) => (element.formAction = url), `${shop}/admin/delete`);
      const [response] = await Promise.all([page.waitForResponse(`${shop}/admin/delete`), add(page, 'Emma')]);
      assert.deepEqual([response.status(), await heading(page)], [403, 'Not allowed']);

      await click(page, 'Log out');
      await click(page, 'Log in');
      await logIn(page, 'admin');
      await click(page, 'Delete', book(page, 'Emma'));
      assert.deepEqual([await statuses(page), await book(page, 'Emma').count()], [['Emma was deleted.'], 0]);
      await click(page, 'Restock');
      assert.equal(await book(page, 'Emma').count(), 1);
    });

    it('keeps markup in every field as text', async () => {
      await checkOut(page, 'Emma');
      await fill(page, { Name: MARKUP, Password: `${MARKUP}!` }, 'Log in');
      const values = () => page.locator('label input').evaluateAll((all) => all.map((input) => input.value));
      assert.deepEqual(await values(), [MARKUP, '']);
      await logIn(page, 'reader');
      await fill(page, { Name: MARKUP, Street: MARKUP, City: MARKUP + MARKUP });
      assert.deepEqual(await values(), [MARKUP, MARKUP, MARKUP + MARKUP]);
      await fill(page, { City: MARKUP });
      await page.getByLabel('It is a gift').check();
      await click(page, 'Continue');
      await fill(page, { 'Words for the card': MARKUP });
      for (const button of ['Place the order', 'Log out']) {
        assert.equal((await page.getByRole('main').innerText()).split(MARKUP).length - 1, 4);
        assert.equal(await page.locator('img, script').count(), 0);
        await click(page, button);
      }
    });

    it('checks the Origin of a client that sends no Sec-Fetch-Site', async () => {
      const body = await page.locator('main form').evaluate((form) => String(new URLSearchParams(new FormData(form))));
      const cookie = `CGISESSID=${(await context.cookies())[0].value}`;
      const headers = { ...FORM, cookie, origin: server.url };
      const { status } = await ask(`${shop}/cart/add`, { method: 'POST', body: `${body}&book=emma`, headers });
      await page.reload();
      assert.deepEqual([status, await cartCount(page)], [303, 1]);
    });
  });
}

it('is served by cgi-simple serve, as npm start runs it', async (t) => {
  const server = await startServe(`${examplesProject()}/www`);
  t.after(server.stop);
  assert.match((await ask(`${server.url}/`)).text, /href="bookshop.cgi"/);
  assert.match((await ask(`${server.url}/bookshop.cgi`)).text, /Natsume Sōseki/);
  assert.equal((await ask(`${server.url}/bookshop.cgi/nowhere`)).status, 404);
});
