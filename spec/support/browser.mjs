import { chromium } from 'playwright-core';
import { which } from './programs.mjs';

/** With `backForwardCache`, Back restores a page as real browsers do. Go Back with `leaveAndGoBack` then. */
export function launchBrowser({ backForwardCache = false } = {}) {
  return chromium.launch({
    executablePath: which('chromium'),
    args: ['--disable-gpu', '--disable-quic'],
    ignoreDefaultArgs: backForwardCache ? ['--disable-back-forward-cache'] : [],
  });
}

/** Leaves a page through `leave`, and goes Back. Gives true if the back-forward cache restored the page. */
export async function leaveAndGoBack(page, leave) {
  await page.evaluate(() =>
    globalThis.addEventListener('pageshow', (event) => (globalThis.restored = event.persisted)),
  );
  await leave();
  // A restored page has no load event.
  await page.goBack({ waitUntil: 'commit' });
  await page.waitForFunction(() => globalThis.document.readyState === 'complete');
  return page.evaluate(() => globalThis.restored === true);
}
