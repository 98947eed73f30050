import assert from 'node:assert/strict';
import { once } from 'node:events';
import http from 'node:http';
import { it } from 'node:test';
import { launchBrowser } from '../support/browser.mjs';
import { needs } from '../support/programs.mjs';
import { PAGES } from './pages.mjs';

it('Chromium sends the bodies that submit() is held to', needs('chromium'), async (t) => {
  let markup, sent;
  const server = http.createServer(async (request, response) => {
    if (request.method === 'POST') sent = Buffer.concat(await request.toArray()).toString('latin1');
    response.setHeader('Content-Type', 'text/html; charset=utf-8').end(markup);
  });
  const [browser] = await Promise.all([launchBrowser(), once(server.listen(0, '127.0.0.1'), 'listening')]);
  t.after(() => Promise.all([browser.close(), server.close().closeAllConnections()]));
  const page = await browser.newPage();
  for (const [title, [source, body]] of Object.entries(PAGES)) {
    markup = source;
    await page.goto(`http://127.0.0.1:${server.address().port}/`);
    await Promise.all([page.waitForEvent('load'), page.click('button:not([type])')]);
    assert.equal(sent, body, title);
  }
});
