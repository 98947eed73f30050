import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { html, Query } from 'cgi-simple';
import { bindForm } from 'cgi-simple/forms';
import { createClient } from 'cgi-simple/testing';
import * as v from 'valibot';
import * as z from 'zod';
import * as mini from 'zod/mini';
import { LIBRARIES } from './libraries.mjs';
import { attributesOf, elementsOf, submit } from './support.mjs';

const firstVisit = (schema, initial) => bindForm(new Query(''), schema, { initial });
const linksIn = (form) =>
  elementsOf(form.summary()).flatMap(({ href, text }) => (href ? [[href, text.split(':')[0]]] : []));

for (const [library, s] of Object.entries(LIBRARIES)) {
  const valueOf = async (shape, body) => {
    const form = await submit(s.form(shape), body);
    return form.ok ? form.value : form.errors;
  };
  const address = s.object({ city: s.text, floor: s.number });
  const line = s.object({ sku: s.text, qty: s.orDefault(s.number, 1), gift: s.boolean });
  const order = s.form({ home: address, rows: s.list(line, 1) });

  describe(`nested fields of ${library}`, () => {
    it('are read to any depth, with their types', async () => {
      const shape = { a: s.object({ b: s.list(s.object({ c: s.list(address), tags: s.list(s.number) })) }) };
      assert.deepEqual(await valueOf(shape, 'a.b[0].c[3].city=007&a.b[0].c[3].floor=007&a.b[0].tags=1'), {
        a: { b: [{ c: [{ city: '007', floor: 7 }], tags: [1] }] },
      });
      assert.deepEqual(await valueOf({ grid: s.list(s.list(s.number)) }, 'grid[0]=1&grid[0]=2&grid[1]=3'), {
        grid: [[1, 2], [3]],
      });
      assert.deepEqual(await valueOf({ at: s.record(address) }, 'at.home.city=Graz&at.home.floor=1'), {
        at: { home: { city: 'Graz', floor: 1 } },
      });
    });

    it('drop blank rows, and sort the others by number', async () => {
      const body = 'rows[10].sku=c&rows[10].gift=on&rows[0].sku=+&rows[0].qty=&rows[9].sku=b&rows[9].qty=2';
      assert.deepEqual(await valueOf({ rows: s.list(line) }, `${body}&rows[${'9'.repeat(400)}].sku=d`), {
        rows: [
          { sku: 'b', qty: 2, gift: false },
          { sku: 'c', qty: 1, gift: true },
          { sku: 'd', qty: 1, gift: false },
        ],
      });
    });

    it('show an error with the row that it was typed in, in the order of the page', async () => {
      const form = await submit(order, 'rows[7].sku=b&rows[7].qty=many&rows[0].sku=&rows[4].qty=3&home.floor=1');
      assert.deepEqual(Object.keys(form.errors), ['home.city', 'rows[0].sku', 'rows[1].qty']);
      assert.deepEqual(
        form.rows('rows', { spare: 1 }).map((row) => form.values(`${row}.qty`)),
        [['3'], ['many'], []],
      );
      assert.equal(attributesOf(form.input('rows[1].qty'))['aria-invalid'], 'true');
      assert.deepEqual(linksIn(form), [
        ['#home.city', 'Home, City'],
        [`#${form.id('rows[0].sku')}`, 'Rows 1, Sku'],
        [`#${form.id('rows[1].qty')}`, 'Rows 2, Qty'],
      ]);
    });

    it('give a list its own error, and each field of a missing object its own', async () => {
      const form = await submit(order, 'rows[0].sku=');
      assert.deepEqual(Object.keys(form.errors), ['home.city', 'home.floor', 'rows']);
      assert.match(String(form.error('rows')), /class="error"/);
      assert.match(linksIn(form)[2][0], /^#rows%5B0%5D\./);
    });

    it('leave out a blank object that is optional, and clear one that may be null', async () => {
      const shape = { a: s.optional(address), b: s.optional(s.nullable(address)), c: s.optional(s.nullable(address)) };
      assert.deepEqual(await valueOf(shape, 'a.city=&b.city=&b.floor='), { b: null });
      assert.deepEqual(Object.keys(await valueOf(shape, 'a.city=Graz')), ['a.floor']);
      const form = await firstVisit(s.form({ must: address, may: s.optional(address) }));
      assert.deepEqual(
        ['must.city', 'may.city'].map((name) => attributesOf(form.input(name)).required),
        ['', undefined],
      );
    });

    it("don't give cleared boxes the default of their object", async () => {
      const shape = { mail: s.orDefault(s.object({ news: s.boolean }), { news: true }) };
      assert.equal(attributesOf((await firstVisit(s.form(shape))).input('mail.news')).checked, '');
      assert.deepEqual(await valueOf(shape, ''), { mail: { news: false } });
    });

    it('come back from a page unchanged, whose spare rows add nothing', async () => {
      const initial = {
        home: { city: 'Graz', floor: 3 },
        rows: [
          { sku: 'a', qty: 2, gift: true },
          { sku: 'b', gift: false },
        ],
      };
      const client = createClient(async (q) => {
        const form = await bindForm(q, order, { initial });
        if (form.submitted) return q.sendJson(form.value ?? form.errors);
        const names = form
          .rows('rows', { spare: 2 })
          .flatMap((row) => ['sku', 'qty', 'gift'].map((key) => `${row}.${key}`));
        const controls = ['home.city', 'home.floor', ...names].map((name) => form.input(name));
        q.print(q.header(), html`<form method="post">${controls}</form>`);
      });
      const page = await client.get();
      assert.deepEqual(
        elementsOf(page.text).flatMap((each) => ('required' in each ? each.name : [])),
        ['home.city', 'home.floor'],
      );
      assert.deepEqual((await client.submit(page)).json(), {
        ...initial,
        rows: [initial.rows[0], { ...initial.rows[1], qty: 1 }],
      });
    });

    it('read each row as its own member of a union', async () => {
      const pay = s.or(
        s.object({ by: s.literal('card'), no: s.text }),
        s.object({ by: s.literal('bill'), no: s.number }),
      );
      assert.deepEqual(await valueOf({ p: s.list(pay) }, 'p[0].by=card&p[0].no=07&p[1].by=bill&p[1].no=07'), {
        p: [
          { by: 'card', no: '07' },
          { by: 'bill', no: 7 },
        ],
      });
      const either = { at: s.or(s.text, address) };
      assert.deepEqual(await valueOf(either, 'at=home'), { at: 'home' });
      assert.deepEqual(await valueOf(either, 'at=&at.city=Graz&at.floor=1'), { at: { city: 'Graz', floor: 1 } });
      assert.deepEqual(await valueOf(either, 'at=home&at.city=Graz'), { at: ['Give only one value.'] });
    });

    it('get structure from the schema alone', async () => {
      const shape = { 'a.b': s.text, 'c[0]': s.text, 'd.e': s.object({ f: s.text }), n: s.record(s.number) };
      const body = 'a.b=1&c[0]=2&d.e.f=3&n.x.y[0]=4&n.__proto__=5&__proto__.x=6&d.e.__proto__.x=7&a.b.c=8&d.e[0]=9';
      assert.deepEqual(await valueOf(shape, body), { 'a.b': '1', 'c[0]': '2', 'd.e': { f: '3' }, n: { 'x.y[0]': 4 } });
      assert.equal({}.x, undefined);
    });

    it('throw on the first visit for a shape that no form can fill', async () => {
      await assert.rejects(
        firstVisit(s.form({ r: s.list(s.object({ tags: s.set })) })),
        /field r\[0\]\.tags: .*cannot send a Set/,
      );
      await assert.rejects(firstVisit(s.form({ 'to.city': s.text, to: address })), /field to\.city: .*that name too/);
    });
  });

  describe(`the values of ${library}`, () => {
    it('keep the place of a blank in a list that allows one', async () => {
      const shape = { a: s.list(s.nullable(s.number)), b: s.list(s.or(s.number, s.undefined)), c: s.list(s.number) };
      assert.deepEqual(await valueOf(shape, 'a=&a=1&b=&b=2&c=&c=3'), { a: [null, 1], b: [undefined, 2], c: [3] });
      assert.deepEqual((await firstVisit(s.form(shape), { a: [null, 1] })).values('a'), ['', '1']);
    });

    it('are null when cleared, and absent when not sent', async () => {
      const nullish = s.optional(s.nullable(s.number));
      const shape = { a: nullish, b: nullish, c: s.orDefault(s.nullable(s.text), 'x'), d: s.optional(s.boolean) };
      assert.deepEqual(await valueOf(shape, 'a=&c=&d='), { a: null, c: null });
    });

    it('are null when every box or option of a list was cleared, and absent when it is disabled', async () => {
      const schema = s.form({ days: s.optional(s.nullable(s.list(s.choice('Mon', 'Tue')))) });
      for (const control of ['checkboxes', 'select']) {
        const client = createClient(async (q) => {
          const form = await bindForm(q, schema, { initial: { days: ['Mon'] } });
          if (form.ok) return q.sendJson(form.value);
          const days = form[control]('days', { disabled: q.urlParam('off') === '1' });
          return q.print(q.header(), html`<form method="post">${days}</form>`);
        });
        const send = async (url, fields) => (await client.submit(await client.get(url), { fields })).json();
        assert.deepEqual(
          [await send(''), await send('', { days: [] }), await send('?off=1')],
          [{ days: ['Mon'] }, { days: null }, {}],
        );
      }
    });

    it('are not cleared by a blank file or password, which no page shows', async () => {
      const shape = { photo: s.optional(s.nullable(s.file(9))), password: s.optional(s.nullable(s.text)) };
      assert.deepEqual(await valueOf(shape, 'photo=&password='), {});
    });

    it('need not be filled in where the schema takes undefined', async () => {
      const schema = s.form({ agree: s.optional(s.literal(true)), n: s.or(s.number, s.undefined) });
      const form = await submit(schema, 'n=');
      assert.deepEqual(
        [form.value, attributesOf(form.input('n'))],
        [{ n: undefined }, { type: 'number', step: 'any', value: '' }],
      );
      assert.deepEqual(attributesOf(form.input('agree')), { type: 'checkbox', value: 'on' });
      assert.deepEqual((await submit(schema, 'agree=on&n=2')).value, { agree: true, n: 2 });
    });

    it('give controls for a union of enums, an instance of File and a default date', async () => {
      const day = s.orDefault(s.date, new Date('2024-03-01'));
      const form = await firstVisit(
        s.form({ e: s.or(s.choice('a', 'b'), s.choice('b', 'c')), f: s.instance(File), day }),
      );
      assert.deepEqual(
        elementsOf(form.select('e')).flatMap(({ value }) => value ?? []),
        ['', 'a', 'b', 'c'],
      );
      assert.deepEqual(attributesOf(form.input('f')), { type: 'file', required: '' });
      assert.deepEqual(attributesOf(form.input('day')), { type: 'date', value: '2024-03-01' });
    });
  });
}

it('keeps the place of a blank in a list of optional items', async () => {
  for (const s of [LIBRARIES.Zod, LIBRARIES.Valibot]) {
    assert.deepEqual((await submit(s.form({ a: s.list(s.optional(s.number)) }), 'a=&a=1')).value, {
      a: [undefined, 1],
    });
  }
});

it("keeps the types inside Valibot's required(), nonOptional() and nonNullable()", async () => {
  const inner = v.required(v.partial(v.object({ n: v.number(), on: v.boolean() })));
  const schema = LIBRARIES.Valibot.form({
    a: v.nonOptional(v.optional(inner)),
    b: v.nonNullable(v.nullable(v.date())),
  });
  const form = await submit(schema, 'a.n=07&b=2024-03-01');
  assert.deepEqual(form.value, { a: { n: 7, on: false }, b: new Date('2024-03-01') });
  assert.deepEqual(
    ['a.n', 'b'].map((name) => attributesOf(form.input(name)).required),
    ['', ''],
  );
});

it('throws for a nested object in a schema that offers no JSON Schema, and says what to pass', async () => {
  await assert.rejects(firstVisit(v.object({ to: v.optional(v.object({})) })), /field to .*toStandardJsonSchema/);
  await assert.rejects(firstVisit(mini.object({ rows: mini.array(mini.object({})) })), /field rows .*toJSONSchema/);
});

it('follows a schema that holds itself, to a depth of 32', async () => {
  const node = z.object({
    n: z.int().optional(),
    get next() {
      return node.optional();
    },
  });
  const deep = (depth) => submit(node, `${'next.'.repeat(depth - 1)}n=1`);
  assert.equal(JSON.stringify((await deep(32)).value), `${'{"next":'.repeat(31)}{"n":1}${'}'.repeat(31)}`);
  for (const depth of [33, 10_000]) assert.match((await deep(depth)).errors[''][0], /more than 32 deep/);
  const circle = { n: 1 };
  circle.next = circle;
  assert.deepEqual((await firstVisit(node, circle)).values('next.n'), ['1']);
});

it('reads an object that both sides of an intersection describe', async () => {
  const schema = z.intersection(z.object({ a: z.object({ x: z.int() }) }), z.object({ a: z.object({ y: z.int() }) }));
  assert.deepEqual((await submit(schema, 'a.x=1&a.y=2')).value, { a: { x: 1, y: 2 } });
  const chain = z.object({ n: z.int() }).and(z.object({ next: z.lazy(() => chain).optional() }));
  assert.deepEqual((await submit(chain, 'n=1&next.n=2')).value, { n: 1, next: { n: 2 } });
});

it('takes each key of a record with fixed keys for a field, even a box that is not ticked', async () => {
  const schema = z.object({ may: z.record(z.enum(['read', 'write']), z.boolean()) });
  assert.deepEqual((await submit(schema, 'may.read=on')).value, { may: { read: true, write: false } });
  assert.deepEqual((await submit(schema, '')).value, { may: { read: false, write: false } });
  assert.deepEqual(Object.keys((await submit(schema, 'may.delete=on')).errors), ['may']);
});

it('lets a strict object refuse a name inside it', async () => {
  const form = await submit(z.object({ to: z.strictObject({ city: z.string() }) }), 'to.city=Graz&to.admin=1');
  assert.deepEqual(Object.keys(form.errors), ['to']);
});

it('names rows by their titles, and offers no more than the schema takes', async () => {
  const schema = z.object({ rows: z.array(z.object({ n: z.int().default(1) }).meta({ title: 'Guest' })).max(2) });
  const form = await submit(schema, 'rows[0].n=x');
  assert.deepEqual([form.rows('rows'), form.rows('rows', { spare: 5 })], [['rows[0]'], ['rows[0]', 'rows[1]']]);
  assert.deepEqual([linksIn(form)[0][1], attributesOf(form.input('rows[1].n')).placeholder], ['Guest 1, N', '1']);
});

it("throws at a programmer's mistake with rows", async () => {
  const form = await firstVisit(z.object({ tags: z.array(z.string()), rows: z.array(z.object({ n: z.int() })) }));
  assert.throws(() => form.rows('tags'), /tags has no rows/);
  assert.throws(() => form.rows('rows', { spare: -1 }), /whole number/);
  assert.throws(() => form.input('rows'), /such as rows\[0\]\.n/);
  assert.throws(() => form.input('rows[0].m'), /no field "rows\[0\]\.m"/);
  await assert.rejects(firstVisit(z.object({ pair: z.tuple([z.object({})]) })), /field pair: a tuple/);
});
