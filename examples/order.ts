// An order form: rows of items, an address and a picture. Nothing is lost at an error, and a double click orders once.
import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { html, type Html, Query } from 'cgi-simple';
import { onceTokens } from 'cgi-simple/flow';
import { bindForm, type Form } from 'cgi-simple/forms';
import { handle } from 'cgi-simple/host';
import { readFormLog } from 'cgi-simple/log';
import { createSessions, fileStore } from 'cgi-simple/session';
import { sitePath } from 'cgi-simple/site';
import * as z from 'zod';
import { page } from './shared/page';

const PRICES = { Sencha: 6, 'Earl Grey': 5, Rooibos: 4, Teapot: 24 };
const ITEMS = Object.keys(PRICES) as (keyof typeof PRICES)[];
const CHOICES = ITEMS.map((value) => ({ value, label: `${value}, €${PRICES[value]}` }));

const line = (what: string) => z.string(`Give ${what}, in up to 100 characters.`).trim().min(1).max(100);
const Row = z.object({
  item: z.enum(ITEMS, 'Choose an item, or clear this row.'),
  qty: z.int('Order from 1 to 99.').min(1).max(99).default(1).meta({ title: 'How many' }),
});
const Order = z.object({
  name: line('your name'),
  rows: z
    .array(Row.meta({ title: 'Row' }))
    .min(1, 'Choose at least one item.')
    .max(ITEMS.length)
    .meta({ title: 'Items' }),
  address: z.object({ street: line('the street'), city: line('the city') }).optional(),
  picture: z
    .file()
    .max(5_000_000, 'Choose a picture of up to 5 MB.')
    .mime(['image/png', 'image/jpeg'], 'Choose a PNG or JPEG picture.')
    .optional(),
  note: z.string().optional(),
});

const LOG = sitePath('data', 'orders.log');
mkdirSync(sitePath('data'), { recursive: true, mode: 0o700 });
const sessions = createSessions({ store: fileStore({ directory: sitePath('data') }), cookie: { name: 'order' } });

function orderPage(form: Form<typeof Order>, token: Html): Html {
  const rows = form
    .rows('rows', { spare: ITEMS.length })
    .map(
      (row, at) =>
        html`<div class="row">
          ${form.select(`${row}.item`, CHOICES, { 'aria-label': `Item ${at + 1}` })}
          ${form.input(`${row}.qty`, { 'aria-label': `How many of item ${at + 1}` })}
          ${form.error(`${row}.item`)}${form.error(`${row}.qty`)}
        </div>`,
    );
  return page(
    'Order some tea',
    html`<link rel="stylesheet" href="static/order.css" />
      <p class="lead">Packed today, with your own picture on the label if you like.</p>
      <form class="card" method="post" action="?" enctype="multipart/form-data">
        ${token}${form.summary()}
        <label>Your name ${form.input('name', { autocomplete: 'name' })}</label>${form.error('name')}
        <fieldset class="rows">
          <legend>Items <small>and how many of each</small></legend>
          ${rows}${form.error('rows')}
        </fieldset>
        <fieldset class="address">
          <legend>Address <small>leave it blank to collect your order</small></legend>
          <div><label>Street ${form.input('address.street')}</label>${form.error('address.street')}</div>
          <div><label>City ${form.input('address.city')}</label>${form.error('address.city')}</div>
        </fieldset>
        <div>
          <label for="${form.id('picture')}">A picture for the label <small>optional, up to 5 MB</small></label>
          ${form.input('picture')}${form.error('picture')}
        </div>
        <label>A note <small>optional</small> ${form.textarea('note', { rows: 2 })}</label>
        <button>Place the order</button>
      </form>`,
  );
}

async function placeOrder({ name, rows, address, picture, note }: z.output<typeof Order>): Promise<string> {
  const id = randomUUID();
  const items = rows.map(({ item }) => item);
  const total = rows.reduce((sum, { item, qty }) => sum + qty * PRICES[item], 0);
  // The file is stored under our name for it, never the client's.
  if (picture) writeFileSync(sitePath('data', `${id}.picture`), Buffer.from(await picture.arrayBuffer()));

  // With the form's own names in the record, `cgi-simple replay` can send the order again.
  const record = new Query({
    id,
    time: new Date().toISOString(),
    name,
    items,
    total,
    note,
    pictureName: picture?.name,
  });
  for (const [at, { item, qty }] of rows.entries()) {
    record.param(`rows[${at}].item`, item);
    record.param(`rows[${at}].qty`, qty);
  }
  for (const [part, text] of Object.entries(address ?? {})) record.param(`address.${part}`, text);
  record.save(LOG);
  return id;
}

function findOrder(id: string | undefined): Query | undefined {
  if (!id || !existsSync(LOG)) return undefined;
  for (const record of readFormLog(LOG)) if (record.param('id') === id) return record;
  return undefined;
}

function thanksPage(record: Query): Html {
  return page(
    `Thank you, ${record.param('name')}`,
    html`<p class="lead">Your order is in.</p>
      <div class="card">
        <p>Its number is <code>${record.param('id')}</code>, and it comes to €${record.param('total')}.</p>
        <a href="?">Order more</a>
      </div>`,
  );
}

async function order(q: Query): Promise<unknown> {
  const placed = findOrder(q.urlParam('placed'));
  if (placed) return q.print(q.header(), thanksPage(placed));

  const once = onceTokens(await sessions.open(q));
  const keepFiles = { directory: sitePath('data', 'kept') };
  const form = await bindForm(q, Order, { initial: { name: q.cookie('customer') }, keepFiles });
  if (!form.ok) {
    const body = orderPage(form, once.field());
    return q.print(q.header({ status: form.status }), body);
  }

  const { name } = form.value;
  const saved = await once.run(() => placeOrder(form.value));
  // If the first click takes too long, run() answers the second itself.
  if (!saved) return;
  const cookie = q.cookie({ name: 'customer', value: name, expires: '+1y', httpOnly: true, sameSite: 'Lax' });
  // After a redirect, reloading the page doesn't order again.
  return q.print(q.redirect({ url: `${q.url()}?placed=${saved.value}`, status: 303, cookie }));
}

// Past postMax the whole form is refused unread, so it is far above the size that the schema allows a picture.
void handle(order, { uploads: true, postMax: 30_000_000, onRefusal: order });
