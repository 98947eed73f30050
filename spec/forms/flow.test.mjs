// Forms with the parts of cgi-simple/flow.
import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { html, Query } from 'cgi-simple';
import { failedForms, wizards } from 'cgi-simple/flow';
import { bindForm } from 'cgi-simple/forms';
import { createSessions, memoryStore } from 'cgi-simple/session';
import { createClient } from 'cgi-simple/testing';
import * as z from 'zod';
import { chosenIn, elementsOf, hiddenIn } from './support.mjs';

function clientOf(script, options) {
  const sessions = createSessions({ store: memoryStore() });
  const run = async (q) => script(q, await sessions.open(q));
  return createClient(run, { ...options, onRefusal: run });
}

const valuesIn = ({ text }) =>
  elementsOf(text).flatMap(({ type, value = '' }) => (/^(text|number|password)$/.test(type) ? value : []));

describe('a form that failed before a redirect', () => {
  const schema = z.object({
    name: z.string().min(3, 'Too short.').regex(/^\w+$/, 'Letters only.'),
    age: z.int(),
    password: z.string(),
    news: z.boolean(),
  });
  const fields = { name: '<', age: '1,5', password: 'hunter2' };

  function site(names = [undefined], options = {}) {
    const seen = [];
    const client = clientOf(async (q, session) => {
      const failed = await failedForms(session).take();
      const initial = { name: 'Kim', news: true };
      const forms = await Promise.all(names.map((name) => bindForm(q, schema, { name, initial, failed })));
      seen.push(forms.map(({ submitted, ok, status, errors }) => ({ submitted, ok, status, errors })));
      const sent = q.methPost() && forms.find(({ submitted }) => submitted);
      if (sent) return q.print(q.redirect(failedForms(session).attach(q.url(), sent.errors), 303));
      const controls = forms.flatMap((form) => Object.keys(schema.shape).map((name) => form.input(name)));
      q.print(q.header(), html`${controls}`);
    }, options);
    return { client, seen };
  }

  it('comes back once, with its values and errors and without its password', async () => {
    const { client, seen } = site();
    const page = await client.post('', { fields, follow: true });
    const errors = { name: ['Too short.', 'Letters only.'], age: ['Enter a whole number, such as 1500.'] };
    assert.deepEqual(seen[1], [{ submitted: true, ok: false, status: 200, errors }]);
    assert.deepEqual([valuesIn(page), chosenIn(page.text)], [['<', '1,5', ''], []]);
    assert.deepEqual(valuesIn(await client.get(page.url)), ['Kim', '', '']);
  });

  it('is never ok, so that a GET changes nothing', async () => {
    const { client, seen } = site();
    await client.post('', { fields: { ...fields, name: 'Noor', age: 3 }, follow: true });
    assert.deepEqual(
      seen.map(([{ ok }]) => ok),
      [true, false],
    );
  });

  it('comes back in its own form, of two on the page', async () => {
    const { client, seen } = site(['join', 'leave']);
    const page = await client.post('', { fields: { ...fields, _submitted: 'leave' }, follow: true });
    assert.deepEqual([seen[1][0].errors, valuesIn(page)], [{}, ['Kim', '', '', '<', '1,5', '']]);
  });

  it('keeps a refusal that version 1 stored apart from a form that was left blank', async () => {
    const failed = { values: new Query(''), errors: { '': '413 Content Too Large: too long' } };
    const form = await bindForm(new Query(''), schema, { name: 'join', initial: { name: 'Kim' }, failed });
    assert.deepEqual([form.submitted, form.values('name')], [true, ['Kim']]);
  });

  it('carries a refusal, and then shows the initial values', async () => {
    const { client, seen } = site(['join'], { postMax: 10 });
    const page = await client.post('', { fields, follow: true });
    assert.match(seen[1][0].errors[''][0], /^You sent more than the limit of 10 bytes/);
    assert.deepEqual(valuesIn(page), ['Kim', '', '']);
  });
});

it('binds each step of a wizard that runs in place, where one POST shows the next form', async () => {
  const schemas = { who: z.strictObject({ name: z.string() }), age: z.strictObject({ age: z.int('How old?') }) };
  const client = clientOf(async (q, session) => {
    async function ask(wizard) {
      const { step, stash } = wizard;
      const form = await bindForm(q, schemas[step], { name: step, initial: stash });
      if (form.ok && step === 'who') return wizard.next(form.value);
      if (form.ok) return q.print(q.header(), JSON.stringify({ ...(await wizard.finish()), ...form.value }));
      const page = html`${wizard.field()}${form.field()}${form.summary()}${form.input(step === 'who' ? 'name' : 'age')}`;
      q.print(q.header({ status: form.status }), page);
    }
    const survey = wizards(session, 'survey', { steps: { who: ask, age: ask } });
    await (q.methPost() ? await survey.resume() : survey.start(['who', 'age']))?.show();
  });
  const answer = (page, fields) => client.post('', { fields: { ...hiddenIn(page.text), ...fields } });

  const second = await answer(await client.get(), { name: '007' });
  assert.deepEqual([second.status, /How old/.test(second.text)], [200, false]);
  const again = await answer(second, { age: '2.5' });
  assert.deepEqual([again.status, /How old/.test(again.text), valuesIn(again)], [422, true, ['2.5']]);
  assert.deepEqual(JSON.parse((await answer(again, { age: '07' })).text), { name: '007', age: 7 });
});
