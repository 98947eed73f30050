// Compiled, never run: each line either type-checks or is marked as an error.
import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { type } from 'arktype';
import type { Query } from 'cgi-simple';
import { failedForms, type Wizard } from 'cgi-simple/flow';
import { bindForm, type Form } from 'cgi-simple/forms';
import type { Session } from 'cgi-simple/session';
import * as v from 'valibot';
import * as z from 'zod';
import * as mini from 'zod/mini';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function typeOf<Actual>(value: Actual): { is<Expected>(same: Same<Actual, Expected>): void };
declare const q: Query, session: Session, wizard: Wizard<{ name: string; cart: object }>;

const Zod = z.object({ name: z.string().transform((name) => name.length), qty: z.int().optional() });
const Valibot = v.object({ name: v.pipe(v.string(), v.transform(Number)), qty: v.optional(v.number()) });
const ArkType = type({ name: 'string.numeric.parse', 'qty?': 'number' });

const zod = await bindForm(q, Zod);
const valibot = await bindForm(q, toStandardJsonSchema(Valibot));
const plain = await bindForm(q, Valibot);
const arkType = await bindForm(q, ArkType);

// The value is the schema's output, and is there only once `ok` is checked.
if (zod.ok) typeOf(zod.value).is<{ name: number; qty?: number | undefined }>(true);
if (valibot.ok) typeOf(valibot.value).is<{ name: number; qty?: number | undefined }>(true);
if (plain.ok) typeOf(plain.value).is<{ name: number; qty?: number | undefined }>(true);
if (arkType.ok) typeOf(arkType.value).is<{ name: number; qty?: number }>(true);
// @ts-expect-error: not checked
void zod.value;
// @ts-expect-error: the helper itself can fail
if (zod.ok) typeOf(zod.value.name).is<string>(true);

typeOf(zod.id).is<(name: 'name' | 'qty') => string>(true);
typeOf(valibot.id).is<(name: 'name' | 'qty') => string>(true);
typeOf(arkType.id).is<(name: 'name' | 'qty') => string>(true);
typeOf(zod.errors.qty).is<string[] | undefined>(true);

// @ts-expect-error: no such field
zod.input('nmae');
// @ts-expect-error: no such field
valibot.textarea('nmae');
// @ts-expect-error: no such field
arkType.checkbox('nmae');
// @ts-expect-error: no such field
zod.select('nmae');
// @ts-expect-error: no such field
zod.radios('nmae');
// @ts-expect-error: no such field
zod.checkboxes('nmae');
// @ts-expect-error: no such field
zod.error('nmae');
// @ts-expect-error: no such field
zod.addError('nmae', 'Taken.');
// @ts-expect-error: no such field
void zod.errors.nmae;
// @ts-expect-error: no such field
await bindForm(q, Zod, { initial: { nmae: 'Kim' } });
// @ts-expect-error: no schema
await bindForm(q, { name: z.string() });

zod.select('qty', { class: 'wide' });
zod.select('qty', [1, { value: 2, label: 'Two' }], { class: 'wide' });

// A union has the fields of all its members.
const union = await bindForm(q, z.union([z.object({ a: z.string() }), z.object({ b: z.string() })]));
typeOf(union.id).is<(name: 'a' | 'b') => string>(true);

// Paths are checked, to any depth, and only a list of objects has rows.
const nested = {
  zod: z.object({
    to: z.object({ city: z.string() }).optional(),
    rows: z.array(z.object({ qty: z.int(), tags: z.array(z.string()) })),
  }),
  valibot: v.object({
    to: v.optional(v.object({ city: v.string() })),
    rows: v.array(v.object({ qty: v.number(), tags: v.array(v.string()) })),
  }),
  arkType: type({ 'to?': { city: 'string' }, rows: type({ qty: 'number', tags: 'string[]' }).array() }),
  mini: mini.object({
    to: mini.optional(mini.object({ city: mini.string() })),
    rows: mini.array(mini.object({ qty: mini.int(), tags: mini.array(mini.string()) })),
  }),
};
type Paths = 'to' | 'to.city' | 'rows' | `rows[${number}]` | `rows[${number}].qty` | `rows[${number}].tags`;
const order = await bindForm(q, nested.zod, { initial: { to: { city: 'Graz' }, rows: [{ qty: 1 }] } });
typeOf(order.id).is<(name: Paths) => string>(true);
typeOf((await bindForm(q, toStandardJsonSchema(nested.valibot))).id).is<(name: Paths) => string>(true);
typeOf((await bindForm(q, nested.arkType)).id).is<(name: Paths) => string>(true);
typeOf((await bindForm(q, mini.toJSONSchema(nested.mini))).id).is<(name: Paths) => string>(true);
for (const row of order.rows('rows', { spare: 2 })) {
  order.input(`${row}.qty`);
  typeOf(order.errors[`${row}.qty`]).is<string[] | undefined>(true);
  // @ts-expect-error: no such field
  order.input(`${row}.qyt`);
  // @ts-expect-error: a plain list has no rows
  order.rows(`${row}.tags`);
}
// @ts-expect-error: no such field
order.input('to.ctiy');
// @ts-expect-error: no list
order.rows('to');

const Tree = z.object({
  name: z.string(),
  picture: z.file(),
  day: z.date(),
  get children() {
    return z.array(Tree);
  },
});
const tree = await bindForm(q, Tree, { keepFiles: { directory: 'kept', maxAge: '+1h' } });
tree.rows('children').flatMap((child) => tree.rows(`${child}.children`).map((row) => tree.input(`${row}.name`)));
// @ts-expect-error: a file has no fields
tree.input('picture.name');
// @ts-expect-error: nor has a date
tree.input('day.getTime');
export const nestedViews: Form[] = [order, tree];

// A script's own error makes `ok` worth asking again.
if (zod.ok && zod.value.name > 1) zod.addError('name', 'Taken.');
if (!zod.ok) zod.summary();

// It fits with flow, and a view can take one form or any.
failedForms(session).attach('/join', zod.errors);
await bindForm(q, Zod, { failed: await failedForms(session).take(), initial: wizard.stash });
export const views: [Form<typeof Zod>, Form] = [zod, zod];
