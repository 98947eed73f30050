import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { html, Query } from 'cgi-simple';
import { bindForm } from 'cgi-simple/forms';
import * as z from 'zod';
import { attributesOf, chosenIn, elementsOf, submit } from './support.mjs';

const blank = (field, x) => bindForm(new Query(''), z.object({ x: field }), { initial: { x } });
const sent = (field, ...texts) =>
  submit(z.object({ x: field }), String(new URLSearchParams(texts.map((text) => ['x', text]))));
const inputOf = async (form, attributes) => attributesOf((await form).input('x', attributes));
const optionsOf = (markup) =>
  elementsOf(markup).flatMap(({ tag, value, text = '' }) => (tag === 'option' ? `${value}:${text}` : []));
const MARKUP = `"'></textarea></select><img src=x> &amp;`;

describe('an input', () => {
  it('has a range that allows what the schema does', async () => {
    for (const [field, expected] of [
      [z.int(), [undefined, undefined, '1']],
      [z.int().positive().lt(10), ['1', '9', '1']],
      [z.int().min(0.5).max(0), ['1', '0', '1']],
      [z.number().gt(0).max(1.5), ['0', '1.5', 'any']],
      [z.number().positive().max(0.3).multipleOf(0.1), ['0.1', '0.3', '0.1']],
      [z.int().min(-7).max(12).multipleOf(5), ['-5', '10', '5']],
      [z.union([z.int().min(1).max(5), z.int().min(10).max(20)]), [undefined, undefined, '1']],
    ]) {
      const { min, max, step } = await inputOf(blank(field));
      assert.deepEqual([min, max, step], expected);
    }
  });

  it('has a type that can send what the schema wants', async () => {
    const fields = [z.url(), z.iso.date(), z.iso.datetime(), z.email().or(z.literal('')), z.int().or(z.literal('all'))];
    const inputs = await Promise.all(fields.map((field) => inputOf(blank(field))));
    assert.deepEqual(
      inputs.map(({ type }) => type),
      ['url', 'date', 'text', 'email', 'text'],
    );
  });

  it('has no pattern, which HTML would read differently', async () => {
    assert.deepEqual(await inputOf(blank(z.string().regex(/^a/i).optional())), { type: 'text', value: '' });
  });

  it("for a file accepts the schema's types, and has no length", async () => {
    const field = z.file().max(100).mime(['image/png', 'image/gif']);
    assert.deepEqual(await inputOf(blank(field)), { type: 'file', required: '', accept: 'image/png,image/gif' });
  });

  it('becomes a text input for a value that its type would hide', async () => {
    const { type, value, min } = await inputOf(sent(z.int().min(1), '1,000'));
    assert.deepEqual([type, value, min], ['text', '1,000', undefined]);
    assert.equal((await inputOf(sent(z.int().min(1), '0'))).type, 'number');
  });

  it('shows the part of an initial date that suits its type', async () => {
    const form = blank(z.date(), new Date('2024-03-01T09:30Z'));
    const inputs = await Promise.all(['date', 'time', 'datetime-local'].map((type) => inputOf(form, { type })));
    assert.deepEqual(
      inputs.map(({ value }) => value),
      ['2024-03-01', '09:30', '2024-03-01T09:30'],
    );
  });

  it('for a Date shows its time if it has one, with the step that its seconds need', async () => {
    for (const [iso, expected] of [
      ['2024-03-01T00:00:00.000Z', ['date', '2024-03-01', undefined]],
      ['2024-03-01T09:30:00.000Z', ['datetime-local', '2024-03-01T09:30', undefined]],
      ['2024-03-01T09:30:15.000Z', ['datetime-local', '2024-03-01T09:30:15', '1']],
      ['2024-03-01T09:30:00.250Z', ['datetime-local', '2024-03-01T09:30:00.250', '0.001']],
    ]) {
      const { type, value, step } = await inputOf(blank(z.date(), new Date(iso)));
      assert.deepEqual([type, value, step], expected);
      const again = await sent(z.date(), value);
      assert.deepEqual([again.value.x.toISOString(), (await inputOf(again)).type], [iso, type]);
    }
    const { value, step } = await inputOf(blank(z.date(), new Date('2024-03-01T09:30:15Z')), { type: 'time' });
    assert.deepEqual([value, step], ['09:30:15', '1']);
  });

  it('shows a default that is computed anew for each request', async () => {
    let day = 1;
    const schema = z.object({ x: z.date().default(() => new Date(Date.UTC(2024, 0, day))) });
    for (; day < 3; day++) {
      const form = await bindForm(new Query(''), schema);
      assert.equal((await inputOf(form)).value, `2024-01-0${day}`);
    }
  });

  it('is repeated for each value of a list', async () => {
    const form = await sent(z.array(z.string()).min(1), 'a', 'b');
    assert.deepEqual(elementsOf(form.input('x')), [
      { tag: 'input', id: 'x', name: 'x', type: 'text', required: '', value: 'a' },
      { tag: 'input', id: 'x-2', name: 'x', type: 'text', 'aria-label': 'X 2', value: 'b' },
    ]);
    assert.deepEqual(form.values('x'), ['a', 'b']);
  });
});

describe("the caller's attributes", () => {
  it("add to the schema's, replace them or take them away", async () => {
    const given = {
      maxLength: 3,
      required: false,
      minlength: undefined,
      disabled: true,
      spellcheck: false,
      title: MARKUP,
    };
    assert.deepEqual(await inputOf(blank(z.string().min(1).max(5)), given), {
      ...{ type: 'text', minlength: '1', maxlength: '3', disabled: '' },
      ...{ spellcheck: 'false', title: MARKUP, value: '' },
    });
  });

  it('give way to what the visitor sent', async () => {
    assert.equal((await inputOf(blank(z.string()), { value: 'mine' })).value, 'mine');
    assert.equal((await inputOf(sent(z.string(), 'typed'), { value: 'mine' })).value, 'typed');
    assert.deepEqual(chosenIn((await blank(z.boolean())).checkbox('x', { checked: true })), ['on']);
    assert.deepEqual(chosenIn((await sent(z.boolean())).checkbox('x', { checked: true })), []);
  });

  it('must have names that are no markup', async () => {
    const form = await blank(z.string());
    for (const name of ['a b', 'a>', 'a="', '']) assert.throws(() => form.input('x', { [name]: 1 }), TypeError);
  });
});

describe('a password', () => {
  it('is known by its name, its schema or its type, and is never shown', async () => {
    const shape = { newPassword: z.string(), a: z.string().meta({ format: 'password' }), b: z.string() };
    const initial = { newPassword: 'hunter2', a: 'hunter2', b: 'hunter2' };
    for (const q of [new Query(initial), new Query('')]) {
      const form = await bindForm(q, z.object(shape), { initial });
      const inputs = [form.input('newPassword'), form.input('a'), form.input('b', { TYPE: 'Password', value: 'x' })];
      for (const input of inputs) assert.deepEqual(attributesOf(input), { type: 'password', required: '' });
      assert.doesNotMatch(`${form.input('a', { type: 'text' })}${form.textarea('newPassword')}`, /hunter2/);
    }
  });

  it('is not a field that only sounds like one, if the caller says so', async () => {
    const form = await submit(z.object({ ski_pass: z.string() }), 'ski_pass=week');
    assert.equal(attributesOf(form.input('ski_pass', { type: 'text' })).value, 'week');
  });
});

it('keeps the line break that a textarea starts with, and markup as text', async () => {
  const form = await sent(z.string().max(99), `\r\n${MARKUP}`);
  assert.deepEqual(attributesOf(form.textarea('x')), { required: '', text: `\n${MARKUP}` });
});

describe('a checkbox', () => {
  it('is required only where it must be ticked', async () => {
    const boxes = await Promise.all([z.boolean(), z.literal(true), z.literal('agreed')].map((field) => blank(field)));
    assert.deepEqual(
      boxes.map((form) => attributesOf(form.checkbox('x'))),
      [
        { type: 'checkbox', value: 'on' },
        { type: 'checkbox', value: 'on', required: '' },
        { type: 'checkbox', value: 'agreed', required: '' },
      ],
    );
  });

  it('may stand for one value of a list', async () => {
    const form = await sent(z.array(z.enum(['a', 'b'])).min(1), 'b');
    assert.deepEqual(elementsOf(html`${['a', 'b'].map((value) => form.checkbox('x', { value }))}`), [
      { tag: 'input', id: 'x', name: 'x', type: 'checkbox', value: 'a' },
      { tag: 'input', id: 'x-b', name: 'x', type: 'checkbox', value: 'b', checked: '' },
    ]);
  });

  it('throws for a value that its boolean field would refuse', async () => {
    const form = await sent(z.boolean(), 'on');
    assert.deepEqual(chosenIn(form.checkbox('x', { value: 1 })), ['1']);
    assert.throws(() => form.checkbox('x', { value: 'subscribe' }), /is a boolean/);
  });
});

describe('choices', () => {
  const size = z.enum(['S', 'L']);

  it('come from the schema, with its titles', async () => {
    const titled = z.union([z.literal(1).meta({ title: 'One' }), z.literal(2)]).meta({ title: 'Count' });
    assert.deepEqual(optionsOf((await blank(titled, 2)).select('x')), ['1:One', '2:2']);
    assert.deepEqual(optionsOf((await sent(z.boolean(), 'on')).select('x')), ['true:Yes', 'false:No']);
  });

  it('come from a list, with labels as text or markup', async () => {
    const form = await sent(z.string(), MARKUP);
    const list = [{ value: 1, label: html`<b>One</b>`, disabled: true }, MARKUP];
    assert.deepEqual(elementsOf(form.radios('x', list, { required: false })), [
      { tag: 'label', text: ' ' },
      { tag: 'input', name: 'x', type: 'radio', value: '1', disabled: '' },
      { tag: 'b', text: 'One' },
      { tag: 'label', text: ` ${MARKUP}` },
      { tag: 'input', id: 'x', name: 'x', type: 'radio', value: MARKUP, checked: '' },
    ]);
  });

  it('start with a blank in a select, unless one must be made and has been', async () => {
    for (const [form, options, chosen] of [
      [await blank(size), [':', 'S:S', 'L:L'], ['']],
      [await sent(size, 'XL'), [':', 'S:S', 'L:L'], ['']],
      [await sent(size.optional(), 'L'), [':', 'S:S', 'L:L'], ['L']],
      [await sent(size, 'L'), ['S:S', 'L:L'], ['L']],
      [await blank(size.default('L')), ['S:S', 'L:L'], ['L']],
      [await blank(z.array(size), ['S', 'L']), ['S:S', 'L:L'], ['S', 'L']],
    ]) {
      assert.deepEqual([optionsOf(form.select('x')), chosenIn(form.select('x'))], [options, chosen]);
    }
    const select = (await blank(size)).select('x', [{ value: '', label: 'Choose' }, 'S']);
    assert.deepEqual([optionsOf(select), chosenIn(select)], [[':Choose', 'S:S'], ['']]);
    assert.deepEqual(chosenIn((await sent(size.optional(), '')).select('x', ['S', ''])), ['']);
  });

  it('never require one checkbox of a group', async () => {
    const form = await blank(z.array(size).min(1));
    assert.doesNotMatch(String(form.checkboxes('x')), /required/);
    assert.deepEqual(attributesOf(form.select('x', { size: 2 })), { required: '', multiple: '', size: '2' });
  });
});

describe('an error', () => {
  const schema = z.object({
    'first name': z.string(MARKUP),
    homeTown: z.enum(['a'], 'Which?'),
    n: z.int('Count.').meta({ title: 'How many' }),
  });

  it('describes each kind of control, along with what the caller names', async () => {
    const form = await submit(schema, '');
    for (const kind of ['input', 'textarea', 'checkbox', 'select', 'radios', 'checkboxes']) {
      const control = attributesOf(form[kind]('homeTown', { 'aria-describedby': 'hint' }));
      assert.deepEqual([control['aria-invalid'], control['aria-describedby']], ['true', 'hint homeTown-error'], kind);
    }
    assert.deepEqual(elementsOf(form.error('first name')), [
      { tag: 'span', class: 'error', id: 'first+name-error', text: MARKUP },
    ]);
  });

  it("is in the summary, with its field's label and a link to it", async () => {
    const form = await submit(schema, '');
    assert.deepEqual(
      elementsOf(form.summary()).flatMap(({ href, text }) => (href ? [[href, text]] : [])),
      [
        ['#first+name', `First name: ${MARKUP}`],
        ['#homeTown', 'Home town: Which?'],
        ['#n', 'How many: Count.'],
      ],
    );
  });

  it('can be reached from the summary when the control has an id of its own', async () => {
    const form = await submit(schema, '');
    for (const kind of ['input', 'textarea', 'checkbox', 'select', 'radios', 'checkboxes']) {
      const ids = elementsOf(form[kind]('homeTown', { id: 'town' })).flatMap(({ id }) => id ?? []);
      assert.deepEqual(ids, ['homeTown', 'town'], kind);
    }
  });
});
