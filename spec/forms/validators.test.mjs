// One table of cases that every validator must pass.
import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { type } from 'arktype';
import { bindForm } from 'cgi-simple/forms';
import * as v from 'valibot';
import * as z from 'zod';
import { multipart } from '../support/http.mjs';
import { postMultipart, withVariables } from '../support/requests.mjs';
import { attributesOf, chosenIn, elementsOf, submit } from './support.mjs';

const LIBRARIES = {
  Zod: {
    order: z.object({
      name: z.string().trim().min(1).max(10),
      qty: z.number().int().min(1).max(99),
      price: z.number().optional(),
      weight: z.number().nullable(),
      size: z.literal([1, 2]).default(2),
      gift: z.boolean().default(true),
      items: z.array(z.enum(['tea', 'pot'])),
      email: z.email().optional(),
      day: z.date().optional(),
      big: z.bigint().optional(),
    }),
    files: z.object({ one: z.file().optional(), many: z.array(z.file()), note: z.string().optional() }),
    strict: z.strictObject({ name: z.string() }),
    union: z.discriminatedUnion('by', [
      z.strictObject({ by: z.literal('card'), number: z.string(), remember: z.boolean() }),
      z.strictObject({ by: z.literal('bill'), number: z.number() }),
    ]),
    password: z.object({ password: z.string().regex(/\d/) }),
  },
  Valibot: Object.fromEntries(
    Object.entries({
      order: v.object({
        name: v.pipe(v.string(), v.trim(), v.minLength(1), v.maxLength(10)),
        qty: v.pipe(v.number(), v.integer(), v.minValue(1), v.maxValue(99)),
        price: v.optional(v.number()),
        weight: v.nullable(v.number()),
        size: v.optional(v.picklist([1, 2]), 2),
        gift: v.optional(v.boolean(), true),
        items: v.array(v.picklist(['tea', 'pot'])),
        email: v.optional(v.pipe(v.string(), v.email())),
        day: v.optional(v.date()),
        big: v.optional(v.bigint()),
      }),
      files: v.object({ one: v.optional(v.file()), many: v.array(v.file()), note: v.optional(v.string()) }),
      strict: v.strictObject({ name: v.string() }),
      union: v.variant('by', [
        v.strictObject({ by: v.literal('card'), number: v.string(), remember: v.boolean() }),
        v.strictObject({ by: v.literal('bill'), number: v.number() }),
      ]),
      password: v.object({ password: v.pipe(v.string(), v.trim(), v.regex(/\d/)) }),
    }).map(([name, schema]) => [name, toStandardJsonSchema(schema)]),
  ),
  ArkType: {
    order: type({
      name: type('1 <= string <= 10').pipe((name) => name.trim()),
      qty: '1 <= number.integer < 100',
      'price?': 'number',
      weight: 'number | null',
      size: '1 | 2 = 2',
      gift: 'boolean = true',
      items: '("tea" | "pot")[]',
      'email?': 'string.email',
      'day?': 'Date',
      'big?': 'bigint',
    }),
    files: type({ 'one?': 'File', many: 'File[]', 'note?': 'string' }),
    strict: type({ '+': 'reject', name: 'string' }),
    union: type({ '+': 'reject', by: '"card"', number: 'string', remember: 'boolean' }).or({
      '+': 'reject',
      by: '"bill"',
      number: 'number',
    }),
    password: type({ password: /\d/ }),
  },
};

for (const [library, { order, files, strict, union, password }] of Object.entries(LIBRARIES)) {
  describe(`a schema from ${library}`, () => {
    it('gets the types that it asks for, and only its own fields', async () => {
      const text = 'name=007&email=kim%40example.com&isAdmin=1&_csrf=x';
      const rest = 'qty=07&price=-2.50&weight=1e3&size=1&gift=on&items=tea&day=2024-02-29&big=9007199254740993';
      const form = await submit(order, `${text}&${rest}`);
      assert.deepEqual([form.submitted, form.ok, form.errors, form.status], [true, true, {}, 200]);
      assert.deepEqual(form.value, {
        name: '007',
        qty: 7,
        price: -2.5,
        weight: 1000,
        size: 1,
        gift: true,
        items: ['tea'],
        email: 'kim@example.com',
        day: new Date('2024-02-29T00:00Z'),
        big: 9007199254740993n,
      });
    });

    it('takes empty fields for absent ones, and an absent checkbox for false', async () => {
      for (const empty of ['', '&price=&weight=+&size=&gift=&items=&email=&day=&big=']) {
        const { value } = await submit(order, `name=Kim&qty=1${empty}`);
        assert.deepEqual(value, { name: 'Kim', qty: 1, weight: null, size: 2, gift: false, items: [] });
      }
    });

    it('gives every error to its field', async () => {
      const form = await submit(order, 'name=&qty=100&price=1%2C000&size=3&items=tea&items=cup&email=a&email=b');
      assert.deepEqual([form.ok, form.value, form.status], [false, undefined, 422]);
      assert.deepEqual(Object.keys(form.errors).sort(), ['email', 'items', 'name', 'price', 'qty', 'size']);
      assert.deepEqual(form.errors.price, ['Enter a number, such as 1500 or 2.5.']);
      assert.deepEqual(form.errors.email, ['Give only one value.']);
    });

    it('gives the controls their types, limits, choices and defaults', async () => {
      const form = await bindForm(await withVariables({}), order);
      const takesTenEmoji = (await submit(order, `qty=1&name=${'🍵'.repeat(10)}`)).ok;
      const inputs = ['name', 'qty', 'weight', 'email', 'day', 'gift'].map((name) => attributesOf(form.input(name)));
      assert.deepEqual(inputs, [
        // A browser counts an emoji twice, so it may enforce only the length of a schema that does so too.
        { type: 'text', required: '', minlength: '1', ...(!takesTenEmoji && { maxlength: '10' }), value: '' },
        { type: 'number', required: '', min: '1', max: '99', step: '1', value: '' },
        { type: 'number', step: 'any', value: '' },
        { type: 'email', value: '' },
        { type: 'date', value: '' },
        { type: 'checkbox', value: 'on', checked: '' },
      ]);
      assert.deepEqual(chosenIn(form.radios('size')), ['2']);
      const [select, ...options] = elementsOf(form.select('items'));
      assert.deepEqual([select.multiple, options.map(({ text }) => text).sort()], ['', ['pot', 'tea']]);
    });

    it('gets files, and nothing for a file input that was left empty', async () => {
      const empty = (name) => [`name=${name}; filename=""\r\nContent-Type: application/octet-stream`, ''];
      const sent = multipart(['name=one; filename=a.txt', 'abc'], ['name=many; filename=b', ''], empty('many'));
      const form = await bindForm(await postMultipart(sent), files);
      const { one, many } = form.value;
      assert.deepEqual([one.name, await one.text(), many.map(({ name }) => name)], ['a.txt', 'abc', ['b']]);
      assert.deepEqual(attributesOf(form.input('many')), { type: 'file', multiple: '' });
      const none = await bindForm(await postMultipart(multipart(empty('one'), empty('many'))), files);
      assert.deepEqual(none.value, { many: [] });
    });

    it('takes no text for a file, and no file for text', async () => {
      assert.match((await submit(files, 'one=a.txt')).errors.one[0], /multipart\/form-data/);
      const form = await bindForm(await postMultipart(multipart(['name=note; filename=a', 'abc'])), files);
      assert.deepEqual(Object.keys(form.errors), ['note']);
    });

    it("refuses unknown fields if it is strict, but not the toolkit's own", async () => {
      assert.deepEqual((await submit(strict, 'name=a&_csrf=x&_once=x&_wizard=x&_submitted=-')).value, { name: 'a' });
      assert.deepEqual(Object.keys((await submit(strict, 'name=a&isAdmin=1')).errors), ['']);
    });

    it('reads a union as the member that was chosen', async () => {
      assert.deepEqual((await submit(union, 'by=card&number=007')).value, {
        by: 'card',
        number: '007',
        remember: false,
      });
      assert.deepEqual((await submit(union, 'by=bill&number=007')).value, { by: 'bill', number: 7 });
      const form = await submit(union, 'number=1');
      assert.deepEqual(
        [form.ok, elementsOf(form.radios('by')).filter(({ required }) => required === '').length],
        [false, 2],
      );
    });

    it('never shows a password, in its control or in a message', async () => {
      const form = await submit(password, 'password=+hunter%22two');
      assert.deepEqual(Object.keys(form.errors), ['password']);
      assert.doesNotMatch(`${form.summary()}${form.input('password')}${form.errors.password}`, /hunter|two/);
    });
  });
}

describe('a schema with no JSON Schema', () => {
  const text = v.pipe(v.string('Fill this in.'), v.transform(Number), v.number());
  const schema = v.strictObject({ qty: text, gift: v.optional(v.string()), tags: v.optional(v.array(v.string())) });

  it('gets text, a list for a repeated name, and nothing for an empty field', async () => {
    assert.deepEqual((await submit(schema, 'qty=2&gift=&tags=a&tags=b&_csrf=x')).value, { qty: 2, tags: ['a', 'b'] });
    assert.deepEqual(Object.keys((await submit(schema, 'qty=1&gift=a&gift=b')).errors), ['gift']);
    assert.deepEqual(Object.keys((await submit(schema, 'qty=1&tags=a')).errors), ['tags']);
  });

  it('has sticky controls with no attributes of their own', async () => {
    const form = await submit(schema, 'qty=2&gift=on&tags=a&tags=b');
    assert.deepEqual(attributesOf(form.input('qty')), { type: 'text', value: '2' });
    assert.deepEqual(chosenIn(form.checkbox('gift')), ['on']);
    assert.deepEqual(chosenIn(form.checkboxes('tags', ['a', 'b', 'c'])), ['a', 'b']);
    assert.throws(() => form.select('tags'), /no choices for tags: pass a list/);
  });
});

it("gives an empty field Valibot's message for that field", async () => {
  const schema = toStandardJsonSchema(v.object({ name: v.string('Give your name.') }));
  assert.deepEqual((await submit(schema, 'name=')).errors, { name: ['Give your name.'] });
});

it("has a file input accept the types that Valibot's schema does", async () => {
  const schema = toStandardJsonSchema(v.object({ f: v.pipe(v.file(), v.mimeType(['image/png', 'image/gif'])) }));
  assert.equal(attributesOf((await submit(schema, '')).input('f')).accept, 'image/png,image/gif');
});

it('checks the size of a large upload', async () => {
  const q = await postMultipart(multipart(['name=f; filename=f', Buffer.alloc(2_000_000)]), { postMax: -1 });
  const upTo = (size) => bindForm(q, z.object({ f: z.file().max(size, 'Too large.') }));
  assert.deepEqual([(await upTo(2_000_000)).ok, (await upTo(1_999_999)).errors], [true, { f: ['Too large.'] }]);
});
