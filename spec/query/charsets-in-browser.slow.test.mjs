import assert from 'node:assert/strict';
import { after, before, describe, it } from 'node:test';
import { launchBrowser } from '../support/browser.mjs';
import { project } from '../support/files.mjs';
import { needs } from '../support/programs.mjs';
import { startApache } from '../support/web-servers.mjs';

const script = (charset) => `#!/usr/bin/env node
const { html, Query } = require('cgi-simple');
const q = Query.fromEnv({ charset: '${charset}' });
q.print(q.header(), html\`<form method="post" enctype="\${q.urlParam('type') ?? ''}"><input name="note"><button>Send</button></form>
  <p id="method">\${q.requestMethod()}</p><p id="note">\${q.param('note')}</p><p id="cup">🍵</p><a href="\${q.selfUrl()}">Again</a>\`);`;

const TYPED = { 'ISO-8859-1': 'Zoë O’Neil €5 & <b>+%', Shift_JIS: '東京 表示 ｿﾌﾄ ①髙', 'EUC-KR': '서울 똠방각하 징' };

describe(
  'in Chromium, typed text comes back through a POST and then a selfUrl() link',
  needs('chromium', 'apache2'),
  () => {
    let browser, server;
    before(async () => {
      const folder = project(
        Object.fromEntries(Object.keys(TYPED).map((charset) => [`www/${charset}.cgi`, script(charset)])),
      );
      [browser, server] = await Promise.all([launchBrowser(), startApache(`${folder}/www`)]);
    });
    after(() => Promise.all([browser?.close(), server?.stop()]));

    for (const [charset, typed] of Object.entries(TYPED)) {
      for (const type of ['application/x-www-form-urlencoded', 'multipart/form-data']) {
        it(`on a page in ${charset}, as ${type}`, async () => {
          const page = await browser.newPage();
          await page.goto(`${server.url}/${charset}.cgi?type=${type}`);
          await page.fill('input', typed);
          for (const [control, method] of [
            ['button', 'POST'],
            ['a', 'GET'],
          ]) {
            await page.click(control);
            await page.waitForSelector(`#method:text-is("${method}")`);
            assert.deepEqual(await page.locator('#note, #cup').allTextContents(), [typed, '🍵']);
          }
          assert.doesNotMatch(page.url(), /_charset_/);
        });
      }
    }
  },
);
