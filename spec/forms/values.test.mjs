import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import fc from 'fast-check';
import * as z from 'zod';
import { submit } from './support.mjs';

/** What one field makes of these texts: its value, or its first message. */
async function read(field, ...texts) {
  const form = await submit(z.object({ x: field }), String(new URLSearchParams(texts.map((text) => ['x', text]))));
  return form.ok ? form.value.x : { error: form.errors.x[0] };
}

const readEach = (field, texts) => Promise.all(texts.map((text) => read(field, text)));

async function refusesEach(field, texts, message) {
  for (const text of texts) assert.match((await read(field, text))?.error ?? 'accepted', message, text);
}

describe('a number', () => {
  it('is read as a number input writes it', async () => {
    const texts = [' 12 ', '+5', '-0', '007', '.5', '5.', '1.50', '2E-2', '6.02e23', '-9007199254740991'];
    assert.deepEqual(await readEach(z.number(), texts), [12, 5, 0, 7, 0.5, 5, 1.5, 0.02, 6.02e23, -9007199254740991]);
  });

  it('is never guessed, even where the schema would coerce', async () => {
    const texts = ['1,000', '1 000', '1_000', '0x10', '0b1', '12px', 'Infinity', 'NaN', '-', '.', '1e', '1.2.3', '١'];
    await refusesEach(z.coerce.number().optional(), texts, /^Enter a number/);
    await refusesEach(z.int(), texts, /^Enter a whole number/);
    await refusesEach(z.bigint(), [...texts, '1.5'], /^Enter a whole number/);
  });

  it('is refused where it would become another whole number', async () => {
    const texts = ['9007199254740992', '9007199254740993', '-9007199254740993', '9.007199254740993e15', '1e999'];
    await refusesEach(z.number(), [...texts, '1e-999', '1.00000000000000000001', '9'.repeat(400)], /too many digits/);
    await refusesEach(z.int(), ['1e16'], /too many digits/);
  });

  it('comes back from its own text', () => {
    const numbers = fc.double({ noNaN: true, min: Number.MIN_SAFE_INTEGER, max: Number.MAX_SAFE_INTEGER });
    return fc.assert(fc.asyncProperty(numbers, async (number) => (await read(z.number(), String(number))) === number));
  });

  it('is absent when empty, so never 0', async () => {
    assert.deepEqual(await readEach(z.coerce.number().optional(), ['', ' ']), [undefined, undefined]);
    assert.deepEqual(await read(z.number('Say how many.'), ''), { error: 'Say how many.' });
  });
});

it('reads the usual words for a boolean, and no others', async () => {
  assert.deepEqual(await readEach(z.boolean(), ['on', 'TRUE', 'Y', '1']), [true, true, true, true]);
  assert.deepEqual(await readEach(z.boolean(), ['off', 'false', 'no', '0']), [false, false, false, false]);
  await refusesEach(z.boolean(), ['nein', '2'], /yes or no/);
  assert.deepEqual([await read(z.boolean().nullable()), await read(z.boolean().nullable(), '')], [false, null]);
  assert.deepEqual(await read(z.literal(true, 'Please agree.')), { error: 'Please agree.' });
});

it('takes a select left blank for no answer, and a box left clear for false', async () => {
  const answers = async (field) => [await read(field, ''), await read(field)];
  assert.deepEqual(await answers(z.boolean().optional()), [undefined, false]);
  assert.deepEqual(await answers(z.boolean().nullish()), [null, false]);
});

describe('a schema that converts its own input', () => {
  it('gets the text as it was sent', async () => {
    const ticked = z.preprocess((text) => text === 'on', z.boolean());
    assert.deepEqual(
      [await read(ticked, 'on'), await read(ticked), await read(ticked.optional(), 'on')],
      [true, false, true],
    );
    const german = z.preprocess((text) => Number(text.replaceAll('.', '').replace(',', '.')), z.number('No number.'));
    assert.deepEqual(await readEach(german, ['1.500', '2,5', 'x']), [1500, 2.5, { error: 'No number.' }]);
    assert.deepEqual(await read(z.array(german), '1.500', '2,5'), [1500, 2.5]);
    assert.equal(
      await read(
        z.preprocess((text) => text === '', z.boolean()),
        '',
      ),
      true,
    );
    assert.deepEqual(
      await read(
        z.preprocess((text) => text.split(','), z.array(z.string())),
        'a,b',
      ),
      ['a', 'b'],
    );
    assert.deepEqual(await read(z.preprocess(JSON.parse, z.array(z.object({ a: z.int() }))), '[{"a":1}]'), [{ a: 1 }]);
  });

  it('gets the text of the fields in an object or in rows', async () => {
    const tick = (row) => ({ ...row, gift: row.gift === 'on' });
    const row = z.object({ gift: z.boolean(), qty: z.int(), note: z.string().optional() });
    assert.deepEqual((await submit(z.preprocess(tick, row), 'gift=on&qty=2&note=')).value, { gift: true, qty: 2 });
    const rows = z.object({ r: z.preprocess((list) => list.map(tick), z.array(row)) });
    assert.deepEqual((await submit(rows, 'r[0].gift=on&r[0].qty=2')).value, { r: [{ gift: true, qty: 2 }] });
    const union = z.discriminatedUnion('k', [z.object({ k: z.literal(1), n: z.int() }), z.object({ k: z.literal(2) })]);
    assert.deepEqual(
      (
        await submit(
          z.preprocess((all) => all, union),
          'k=1&n=2',
        )
      ).value,
      { k: 1, n: 2 },
    );
  });

  it('still gets a number, a list or no blank if its function only passes the value on', async () => {
    const passing = (field) => z.preprocess((value) => (value === 'none' ? undefined : value), field);
    assert.deepEqual(await readEach(passing(z.number().optional()), ['5', '', 'none']), [5, undefined, undefined]);
    assert.deepEqual(await read(passing(z.array(z.string())), 'a'), ['a']);
    assert.equal(await read(passing(z.email().optional()), ''), undefined);
    const trimmed = z.preprocess((text) => text.trim(), z.number('No number.'));
    assert.deepEqual(await read(trimmed, '5'), { error: 'No number.' });
  });
});

it('reads a date as UTC unless it has a zone, and only a day that exists', async () => {
  const dates = await readEach(z.date(), ['2024-03-01', '2024-03-01T09:30', '2024-03-01T09:30:15.5+02:00']);
  assert.deepEqual(
    dates.map((date) => date.toISOString()),
    ['2024-03-01T00:00:00.000Z', '2024-03-01T09:30:00.000Z', '2024-03-01T07:30:15.500Z'],
  );
  await refusesEach(z.coerce.date(), ['2023-02-29', '2024-13-01', '01/02/2024', '2024-01-01T25:00', '5'], /a date/);
});

it('keeps text as it is, but counts a line break as the browser does', async () => {
  assert.deepEqual(await readEach(z.string().max(4), ['007', ' a ', '\r\na\r\nb', 'true']), [
    '007',
    ' a ',
    '\na\nb',
    'true',
  ]);
});

it('refuses a repeat of a single field, even an empty or equal one', async () => {
  for (const field of [z.string(), z.number().optional(), z.boolean(), z.enum(['1'])]) {
    for (const other of ['1', '']) assert.deepEqual(await read(field, '1', other), { error: 'Give only one value.' });
  }
});

describe('a list', () => {
  it('holds one value or many, and no empty one', async () => {
    assert.deepEqual([await read(z.array(z.int()), '1'), await read(z.array(z.int()), '1', '', '02')], [[1], [1, 2]]);
    assert.match((await read(z.array(z.int()), '1', 'x')).error, /whole number/);
  });

  it('with nothing ticked is empty, whatever its default, unless it is optional', async () => {
    const list = z.array(z.string());
    const fields = [list, list.default(['a']), list.min(1).optional(), list.min(1, 'Choose one.')];
    assert.deepEqual(await Promise.all(fields.map((field) => read(field))), [
      [],
      [],
      undefined,
      { error: 'Choose one.' },
    ]);
  });

  it('that is a tuple reads each place by its own type, and has an input for each', async () => {
    const tuple = z.tuple([z.string(), z.number().nullable(), z.int()]);
    assert.deepEqual(await read(tuple, '007', '', '007'), ['007', null, 7]);
    assert.equal(await read(tuple.optional(), '', '', ''), undefined);
    assert.equal(String((await submit(z.object({ x: tuple }), '')).input('x')).match(/<input/g).length, 3);
  });

  it('shows the messages of its first 20 wrong items, since each may be long', async () => {
    const field = z.array(z.string().max(0, { error: ({ input }) => input }));
    const form = await submit(z.object({ x: field }), Array.from({ length: 21 }, (_, at) => `x=${at}`).join('&'));
    assert.deepEqual([form.errors.x.length, form.values('x').length], [20, 21]);
  });

  it('says a message once, however many values earn it', async () => {
    const form = await submit(z.object({ x: z.array(z.string().max(1, 'Too long.')) }), 'x=aa&x=bb');
    assert.deepEqual(form.errors, { x: ['Too long.'] });
  });
});

describe('a union', () => {
  it('gives a choice, else text where text will do, else the first type that fits', async () => {
    assert.deepEqual(await readEach(z.union([z.number(), z.literal('auto')]), ['auto', '5']), ['auto', 5]);
    assert.deepEqual(await readEach(z.union([z.number(), z.string()]), ['007']), ['007']);
    assert.deepEqual(await readEach(z.union([z.number(), z.boolean()]), ['1', 'on']), [1, true]);
  });

  it('with null or empty text gives that for an empty field', async () => {
    assert.deepEqual(
      [await read(z.email().or(z.literal('')), ''), await read(z.enum(['a']).nullable(), '')],
      ['', null],
    );
  });
});

it('follows references, also those that lead in a circle', async () => {
  const count = z.int().meta({ id: 'a/count' });
  const schema = z.object({ one: count.optional(), many: z.array(count), any: z.json() }).meta({ id: 'form' });
  assert.deepEqual((await submit(schema, 'one=1&many=2&any=3')).value, { one: 1, many: [2], any: ['3'] });
  const circle = z.union([z.number(), z.lazy(() => circle)]);
  assert.equal(await read(circle, '4'), 4);
});

it('gives the other fields to a schema that asks for them', async () => {
  const schema = z.object({ name: z.string() }).catchall(z.int());
  assert.deepEqual((await submit(schema, 'name=1&tea=2&pot=&_csrf=x')).value, { name: '1', tea: 2 });
});

it('takes no name for a part of JavaScript', async () => {
  const loose = z.looseObject({ constructor: z.string().optional(), toString: z.number().optional() });
  assert.deepEqual((await submit(loose, '__proto__=a&__proto__=b&toString=1')).value, { toString: 1 });
  assert.deepEqual(Object.keys((await submit(z.record(z.string(), z.int()), 'valueOf=x')).errors), ['valueOf']);
});

it('says its own messages in other words if asked', async () => {
  const messages = { number: 'Bitte eine Zahl.', repeated: undefined };
  const form = await submit(z.object({ a: z.number(), b: z.string() }), 'a=x&b=1&b=2', { messages });
  assert.deepEqual(form.errors, { a: ['Bitte eine Zahl.'], b: ['Give only one value.'] });
});
