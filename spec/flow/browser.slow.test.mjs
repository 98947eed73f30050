// The order form of docs/form-flow.md, in a browser with the back-forward cache on.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { after, before, beforeEach, describe, it } from 'node:test';
import { readFormLog } from 'cgi-simple/log';
import { execFileSync } from 'node:child_process';
import { launchBrowser, leaveAndGoBack } from '../support/browser.mjs';
import { documented } from '../support/docs.mjs';
import { cli, project, root, writeFiles } from '../support/files.mjs';
import { needs } from '../support/programs.mjs';
import { slowLink } from '../support/slow-link.mjs';
import { startServe } from '../support/web-servers.mjs';

describe('the documented order form', needs('chromium'), () => {
  let folder, server, browser, page;
  const orders = () => [...readFormLog(`${folder}/orders.log`)].map((order) => order.param('tea'));
  const placed = async (tab) => (await tab.waitForURL(/thanks/), new URL(tab.url()).searchParams.get('order'));

  async function order(tab, tea) {
    await tab.fill('[name=tea]', tea);
    await tab.click('button');
    return placed(tab);
  }

  before(async () => {
    folder = project({ 'www/thanks.cgi': "#!/bin/sh\nprintf 'Content-Type: text/html\\n\\nThanks'" });
    writeFiles(folder, { 'order.ts': documented('docs/form-flow.md', 'ts', 'once.run', { '/etc/shop': folder }) });
    fs.symlinkSync(`${root}/node_modules/zod`, `${folder}/node_modules/zod`);
    execFileSync(process.execPath, [cli, 'build', 'order.ts', '--out-dir', 'www'], { cwd: folder });
    server = await startServe(`${folder}/www`, { env: { TMPDIR: `${folder}/data` } });
    browser = await launchBrowser({ backForwardCache: true });
  });
  after(() => Promise.all([browser?.close(), server?.stop()]));
  beforeEach(async () => {
    fs.writeFileSync(`${folder}/orders.log`, '');
    page = await (await browser.newContext()).newPage();
    await page.goto(`${server.url}/order.cgi`);
  });

  it('orders once at a double click', async (t) => {
    const link = await slowLink(t, server.url, page);
    await page.fill('[name=tea]', 'Sencha');
    await link.doubleClick(page.locator('button'));
    assert.deepEqual(
      [await placed(page), orders()],
      [[...readFormLog(`${folder}/orders.log`)][0].param('id'), ['Sencha']],
    );
  });

  it('after Back, repeats no order and takes a changed one', async () => {
    let first;
    assert.ok(await leaveAndGoBack(page, async () => (first = await order(page, 'Sencha'))));
    assert.ok(await leaveAndGoBack(page, async () => assert.equal(await order(page, 'Sencha'), first)));
    assert.notEqual(await order(page, 'Rooibos'), first);
    assert.deepEqual(orders(), ['Sencha', 'Rooibos']);
  });

  it('takes one order from each of two tabs', async () => {
    const other = await page.context().newPage();
    await other.goto(page.url());
    await order(other, 'Rooibos');
    await order(page, 'Sencha');
    assert.deepEqual(orders(), ['Rooibos', 'Sencha']);
  });
});
