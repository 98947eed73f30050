// The notice board in fixtures/porting: a Perl site, its port, and mistakes to plant in the port.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { fixture } from '../support/files.mjs';

export const PORT = fs.readFileSync(fixture('porting/board.mjs'), 'utf8');

/** Every byte value, so that any change of encoding shows. */
export const PHOTO = Buffer.from(Array.from({ length: 512 }, (_, i) => i % 256));

export function planted(...changes) {
  return changes.reduce((source, [right, wrong]) => {
    assert.ok(source.includes(right), right);
    return source.replace(right, () => wrong);
  }, PORT);
}

/** Two visitors at one address, with one kind of browser, who take turns. */
export async function visit(browser, url) {
  const [kim, zoe] = [await browser.newPage(), await browser.newPage()];
  const press = (page, value) => Promise.all([page.waitForNavigation(), page.click(`[value="${value}"]`)]);
  const logIn = async (page, name, password) => {
    await page.fill('[name=name]', name);
    await page.fill('[name=password]', password);
    await press(page, 'Log in');
  };
  await kim.goto(`${url}/`);
  await zoe.goto(`${url}/`);
  await logIn(zoe, 'zoë', 'a wrong one');
  await logIn(kim, 'kim', 'sencha-42');
  await logIn(zoe, 'zoë', 'rooibos-7');

  await kim.fill('[name=text]', 'Crème brûlée <b>& tea</b>');
  await kim.setInputFiles('[name=photo]', { name: 'crème.png', mimeType: 'image/png', buffer: PHOTO });
  await press(kim, 'Pin');
  await zoe.fill('[name=text]', 'My own');
  await zoe.selectOption('[name=room]', 'kitchen');
  await zoe.uncheck('[name=public]');
  await press(zoe, 'Pin');
  const note = kim.url();
  await kim.goto(note.replace('/note/', '/photo/'));
  await zoe.goto(note);
  await zoe.click('text=More');
  await kim.goto(`${url}/?by=zo%EB`);
  await zoe.goto(`${url}/count`);
  await zoe.goto(`${url}/note/none`);
  await press(kim, 'Log out');
  await kim.goto(note);
}
