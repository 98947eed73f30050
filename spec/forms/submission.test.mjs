import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { setImmediate } from 'node:timers/promises';
import { Query } from 'cgi-simple';
import { bindForm } from 'cgi-simple/forms';
import * as z from 'zod';
import { root } from '../support/files.mjs';
import { multipart } from '../support/http.mjs';
import { runNode } from '../support/processes.mjs';
import { post, postForm, postMultipart, withVariables } from '../support/requests.mjs';
import { attributesOf, chosenIn, elementsOf, submit } from './support.mjs';

const anything = z.object({ name: z.string().optional(), news: z.boolean() });
const initial = { name: 'Kim', news: true };
const visit = async (query, options, schema = anything) =>
  bindForm(await withVariables({ QUERY_STRING: query }), schema, options);
const shown = (form) => [attributesOf(form.input('name')).value, chosenIn(form.checkbox('news'))];
const markerOf = (form) => elementsOf(form.field()).map(({ name, value }) => `${name}=${value}`)[0];

describe('a first visit', () => {
  it('has no errors, and shows the initial values', async () => {
    const form = await visit('', { initial }, anything.required());
    assert.deepEqual([form.submitted, form.ok, form.errors, form.status], [false, false, {}, 200]);
    assert.deepEqual([...shown(form), `${form.summary()}${form.error('name')}`], ['Kim', ['on'], '']);
  });

  it('is all that a link to a POST form can be', async () => {
    const form = await visit('name=Al&_submitted=-', { initial });
    assert.deepEqual([form.submitted, form.ok, shown(form)], [false, false, ['Kim', ['on']]]);
  });
});

it('takes even an empty POST for a submission, and then shows no initial value', async () => {
  const form = await submit(anything, '', { initial });
  assert.deepEqual([form.value, shown(form)], [{ news: false }, ['', []]]);
});

it('takes the parameters of the command line, or of a record', async () => {
  assert.deepEqual((await bindForm(new Query({ name: 'Al' }), anything)).value, { name: 'Al', news: false });
  assert.equal((await bindForm(new Query(''), anything)).submitted, false);
});

describe('a GET form', () => {
  const method = 'get';

  it('is submitted by a query with one of its fields', async () => {
    assert.deepEqual((await visit('name=Al', { method })).value, { name: 'Al', news: false });
    assert.equal((await visit('name=', { method, name: 'search' })).ok, true);
    assert.equal((await visit('utm_source=x', { method })).submitted, false);
  });

  it('is submitted by its hidden field, when its only box is unticked', async () => {
    const options = { method, initial };
    const q = await withVariables({ QUERY_STRING: markerOf(await visit('', options)) }, { noUndefParams: true });
    assert.deepEqual((await bindForm(q, anything, options)).value, { news: false });
  });

  it('reads the URL while another form is posted', async () => {
    const q = await Query.fromRequest(
      new Request('http://localhost/?name=url', { method: 'POST', body: new URLSearchParams('name=body') }),
    );
    const forms = [await bindForm(q, anything, { method }), await bindForm(q, anything)];
    assert.deepEqual(
      forms.map(({ value }) => value.name),
      ['url', 'body'],
    );
  });
});

describe('two forms on one page', () => {
  const bindAll = (q) => Promise.all(['join', 'leave', undefined].map((name) => bindForm(q, anything, { name })));

  it('are each submitted only by themselves', async () => {
    for (const [at, blank] of (await bindAll(await withVariables({}))).entries()) {
      const forms = await bindAll(await postForm(`name=Al&${markerOf(blank)}`));
      assert.deepEqual(
        forms.map((form) => [form.submitted, shown(form)[0]]),
        forms.map((_, index) => (index === at ? [true, 'Al'] : [false, ''])),
      );
    }
  });

  it('have ids of their own', async () => {
    const forms = await bindAll(await withVariables({}));
    const ids = ['join-name', 'leave-name', 'name'];
    assert.deepEqual(
      [forms.map((form) => form.id('name')), forms.map((form) => elementsOf(form.input('name'))[0].id)],
      [ids, ids],
    );
  });
});

describe('a refused request', () => {
  it('is an error of the whole form, which shows its initial values again', async () => {
    for (const options of [{}, { name: 'join' }, { method: 'get' }]) {
      const q = await postForm('name=too+long', { postMax: 5, onError: 'silent' });
      const form = await bindForm(q, anything, { ...options, initial });
      const message = 'You sent more than the limit of 5 bytes. Send smaller files or less text.';
      assert.deepEqual([form.submitted, form.ok, form.status, form.errors], [true, false, 413, { '': [message] }]);
      assert.deepEqual([elementsOf(form.summary()).at(-1).text, shown(form)], [message, ['Kim', ['on']]]);
    }
  });

  it('keeps what was typed when only its files were refused', async () => {
    const q = await postMultipart(multipart(['name=name', 'Al'], ['name=f; filename=f', 'x']), {
      uploads: false,
      onError: 'silent',
    });
    const form = await bindForm(q, anything, { initial });
    assert.deepEqual([form.ok, form.status, shown(form)], [false, 405, ['Al', []]]);
    assert.match(form.errors[''][0], /does not accept files/);
  });

  it('leaves the advice for the error log', async () => {
    const source = `const q = new (require('cgi-simple').Query)();
      require('cgi-simple/forms').bindForm(q, require('zod').object({})).then((form) => q.print(form.summary()));`;
    const env = { GATEWAY_INTERFACE: 'CGI/1.1', REQUEST_METHOD: 'POST', CONTENT_LENGTH: '200000' };
    const { stdout, stderr } = await runNode(['-e', source], { cwd: root, env, input: '' });
    assert.match(stdout, /<li>You sent more than the limit of 100 KB[^<]*text.<\/li>/);
    assert.equal(stderr.match(/raise postMax/g).length, 1);
  });

  it('includes one whose body is no form', async () => {
    const form = await bindForm(await post('application/json', '{"name":"Al"}'), anything);
    assert.deepEqual([form.ok, form.status], [false, 415]);
  });
});

describe('errors', () => {
  it("include the script's own, which leave the value to be checked further", async () => {
    const form = await submit(anything, 'name=Kim');
    form.addError('name', 'That name is taken.');
    form.addError('', 'Try again.');
    assert.deepEqual([form.ok, form.status, form.value.name], [false, 422, 'Kim']);
    assert.deepEqual(form.errors, { '': ['Try again.'], name: ['That name is taken.'] });
    assert.equal(attributesOf(form.input('name'))['aria-invalid'], 'true');
  });

  it('come from an asynchronous check too', async () => {
    const schema = z.object({ name: z.string().refine((name) => setImmediate(name !== 'Kim'), 'Taken.') });
    assert.deepEqual((await submit(schema, 'name=Kim')).errors, { name: ['Taken.'] });
    assert.deepEqual((await submit(schema, 'name=Al')).value, { name: 'Al' });
  });

  it('go to the field that their path starts with, or else to the whole form', async () => {
    const schema = anything.superRefine((_, context) => {
      for (const path of [[], ['name', 0, 'x'], ['other'], [3]]) context.addIssue({ message: `at ${path}`, path });
    });
    assert.deepEqual((await submit(schema, '')).errors, { '': ['at ', 'at other', 'at 3'], name: ['at name,0,x'] });
  });

  it('never quote a secret, whichever field they belong to', async () => {
    const schema = z
      .object({ code: z.string().meta({ format: 'password' }), pin: z.string(), name: z.string() })
      .refine(() => false, { error: ({ input }) => JSON.stringify(input) });
    const { errors } = await submit(schema, 'code=a%22b&pin=1234&name=Kim');
    assert.deepEqual(errors, { '': ['{"code":"…","pin":"…","name":"Kim"}'] });
  });
});

it("throws at a programmer's mistake", async () => {
  const q = new Query('');
  for (const [args, message] of [
    [[anything, q], /takes a Query and a Standard Schema/],
    [[q, { name: z.string() }], /takes a Query and a Standard Schema/],
    [[q, z.string()], /schema of an object/],
    [[q, anything, { intial: {} }], /no option intial/],
    [[q, anything, { method: 'put' }], /'get' or 'post'/],
    [[q, anything, { messages: { nmber: 'x' } }], /no option nmber/],
    [[q, anything, { failed: Promise.resolve() }], /await it/],
  ]) {
    await assert.rejects(bindForm(...args), { name: 'TypeError', message });
  }
  const form = await bindForm(q, anything.strict());
  for (const method of ['input', 'error', 'id', 'addError']) {
    assert.throws(() => form[method]('nmae', undefined), /no field "nmae". Its fields are name, news/);
  }
});

it('is not loaded by the core, and loads no session or dependency itself', async () => {
  async function loadedBy(code) {
    const { stdout } = await runNode(['-p', `${code}; Object.keys(require.cache).join('\\n')`], { cwd: root });
    return stdout.replaceAll(root, '');
  }
  assert.doesNotMatch(await loadedBy("require('cgi-simple'); require('cgi-simple/host')"), /forms/);
  const loaded = await loadedBy("require('cgi-simple/forms')");
  assert.match(loaded, /forms/);
  assert.doesNotMatch(loaded, /session|flow|auth|node_modules/);
});
