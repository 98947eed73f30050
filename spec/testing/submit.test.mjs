import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { html } from 'cgi-simple';
import { csrfTokens } from 'cgi-simple/flow';
import { createSessions, memoryStore } from 'cgi-simple/session';
import { createClient } from 'cgi-simple/testing';
import { PAGES } from './pages.mjs';

/** Submits a page, and gives what `report` makes of the request. By default that is its pairs. */
async function submit(markup, options, report = (q) => decodeURIComponent(q.queryString())) {
  const script = (q) => (q.http('Referer') ? q.sendJson(report(q)) : q.print(q.header(), markup));
  const client = createClient(script, { uploads: true });
  return (await client.submit(await client.get('?page=1'), options)).json();
}

describe('submit sends', () => {
  for (const [title, [markup, body]] of Object.entries(PAGES)) {
    it(title, async () => assert.equal(await submit(markup, {}, (q) => q.body().toString('latin1')), body));
  }
});

describe('the option fields', () => {
  const page = `<form method=post><input name=t value=a><input name=t value=b><input name=off disabled>
    <input type=hidden name=c value=0><input type=checkbox name=c value=1>
    <input type=checkbox name=m value=x checked><input type=checkbox name=m value=y>
    <input type=radio name=r value=1 checked><input type=radio name=r value=2>
    <select name=s><option>S<option>L<option disabled>XL</select></form>`;

  it('types, ticks and chooses, and leaves the rest', async () => {
    assert.equal(await submit(page, { fields: { c: true, s: undefined } }), 't=a&t=b&c=0&c=1&m=x&r=1&s=S');
    assert.equal(await submit(page, { fields: { t: 'z', m: ['y'], r: 2, s: 'L' } }), 't=z&t=&c=0&m=y&r=2&s=L');
    assert.equal(await submit(page, { fields: { t: [1, 2], m: false } }), 't=1&t=2&c=0&r=1&s=S');
  });

  it('throws for what no visitor could do', async () => {
    for (const [options, message] of [
      [{ fields: { nmae: 1 } }, /no "nmae" among its fields, which are: "t", "off"/],
      [{ fields: { off: 1 } }, /off is disabled/],
      [{ fields: { s: 'XL' } }, /no choice "XL", only "S", "L"/],
      [{ fields: { r: [1, 2] } }, /cannot take 2 values/],
      [{ fields: { t: [1, 2, 3] } }, /cannot take 3 values/],
      [{ files: { t: { filename: 'a', content: '' } } }, /no "t" among its files/],
      [{ button: 'Go' }, /no button "Go"/],
      [{ feilds: {} }, /no option feilds/],
    ]) {
      await assert.rejects(submit(page, options), message);
    }
  });
});

it('sends files with the type of their name, or only their names if the form is not multipart', async () => {
  const controls = '<input type=file name=f multiple><input type=file name=none>';
  const files = { f: ['a.png', 'png'].map((filename) => ({ filename, content: 'AB' })) };
  const report = (q) => q.uploads().map((file) => `${file.filename} ${file.type} ${file.text()}`);
  assert.deepEqual(await submit(`<form method=post enctype=multipart/form-data>${controls}`, { files }, report), [
    'a.png image/png AB',
    'png application/octet-stream AB',
  ]);
  assert.equal(await submit(`<form method=post>${controls}`, { files }), 'f=a.png&f=png&none=');
});

it('finds the form by its name, place, button or fields, and never guesses', async () => {
  const page = `<form id=one><input name=a value=1><button name=do value=x> Send  it </button></form>
    <form name=two><input name=b value=2><input type=submit name=go value=Go><input type=image name=map></form>`;
  for (const [options, sent] of [
    [{ form: 'one' }, 'a=1&do=x'],
    [{ form: 1 }, 'b=2&go=Go'],
    [{ button: 'Send it' }, 'a=1&do=x'],
    [{ button: 'map' }, 'b=2&map.x=0&map.y=0'],
    [{ fields: { b: 3 } }, 'b=3&go=Go'],
  ]) {
    assert.equal(await submit(page, options), sent);
  }
  await assert.rejects(submit(page), /2 of the page's 2 forms/);
  await assert.rejects(submit(page, { form: 'three' }), /no form "three".*"one", "two"/);
  await assert.rejects(submit('<p>Thanks'), /has no form. Its status is 200/);
});

it("goes to the form's action, or to the page's own address", async () => {
  const target = (markup) => submit(markup, {}, (q) => `${q.requestMethod()} ${q.env('REQUEST_URI')}`);
  assert.equal(await target('<base href=/x/><form method=post>'), 'POST /script.cgi?page=1');
  assert.equal(await target('<base href=/x/><form action="y?old=1"><input name=a>'), 'GET /x/y?a=');
  assert.equal(await target('<form method=post action=a><button formaction=script.cgi/b>'), 'POST /script.cgi/b');
});

it('passes a CSRF check, and follows the redirect with a plain GET', async () => {
  const sessions = createSessions({ store: memoryStore() });
  const client = createClient(async (q) => {
    const csrf = csrfTokens(await sessions.open(q));
    if (!csrf.protect()) return;
    const page = html`<form method="post">${csrf.field()}</form>`;
    if (q.methPost()) q.print(q.redirect('?done=1', 303));
    else if (q.urlParam('done')) q.sendJson([q.requestMethod(), q.env('CONTENT_TYPE') ?? null]);
    else q.print(q.header(), page);
  });
  assert.deepEqual((await client.submit(await client.get(), { follow: true })).json(), ['GET', null]);
});
