// An order form: typed and sticky fields, an upload, a cookie, a redirect and a form log.
import { randomUUID } from 'node:crypto';
import { html, type Html, Query } from 'cgi-simple';
import { bindForm, type Form } from 'cgi-simple/forms';
import * as z from 'zod';
import { dataPath } from './shared/data';
import { page } from './shared/page';

const PRICES = { Sencha: 6, 'Earl Grey': 5, Rooibos: 4, Teapot: 24 };
const ITEMS = Object.keys(PRICES) as (keyof typeof PRICES)[];
const Order = z.object({
  name: z.string('Give your name, in up to 100 characters.').trim().min(1).max(100),
  items: z.array(z.enum(ITEMS, 'That is not on sale.')).min(1, 'Choose at least one of the items.'),
  qty: z.int('Order from 1 to 99 of each.').min(1).max(99).default(1).meta({ title: 'How many' }),
  note: z.string().optional(),
});

const q = Query.fromEnv({ uploads: true, postMax: 5_000_000 });

function orderPage(form: Form<typeof Order>): Html {
  const choices = ITEMS.map((value) => ({ value, label: html`${value} <small>€${PRICES[value]}</small>` }));
  return page(
    'Order some tea',
    html`<p class="lead">Packed today, with your own picture on the label if you like.</p>
      <form class="card" method="post" action="${q.url({ relative: true })}" enctype="multipart/form-data">
        ${form.summary()}
        <label>Your name ${form.input('name')}</label>${form.error('name')}
        <fieldset>
          <legend>Items</legend>
          ${form.checkboxes('items', choices)} ${form.error('items')}
        </fieldset>
        <label>How many of each ${form.input('qty')}</label>${form.error('qty')}
        <label>A picture for the label <small>optional, under 5 MB</small> <input name="label" type="file" /></label>
        <label>A note <small>optional</small> ${form.textarea('note', { rows: 2 })}</label>
        <button>Place the order</button>
      </form>`,
  );
}

function placeOrder({ name, items, qty }: z.output<typeof Order>): void {
  const id = randomUUID();
  const total = qty * items.reduce((sum, item) => sum + PRICES[item], 0);
  // The file is stored under our name for it, never the client's.
  q.upload('label')?.saveTo(dataPath(`${id}.label`));
  const [label, note] = [q.param('label'), q.param('note')];
  new Query({ id, time: new Date().toISOString(), name, items, qty, total, label, note }).save(dataPath('orders.log'));

  const cookie = q.cookie({ name: 'customer', value: name, expires: '+1y', httpOnly: true, sameSite: 'Lax' });
  // After a redirect, reloading the page doesn't order again.
  q.print(q.redirect({ url: `${q.url()}?placed=${id}`, status: 303, cookie }));
}

function thanks(id: string): Html {
  return page(
    `Thank you, ${customer ?? ''}`,
    html`<p class="lead">Your order is in.</p>
      <div class="card">
        <p>Its number is <code>${id}</code>.</p>
        <a href="${q.url({ relative: true })}">Order more</a>
      </div>`,
  );
}

const [customer, placed] = [q.cookie('customer'), q.urlParam('placed')];
// A returning customer need not send a name.
if (customer && q.param('name') === undefined) q.param('name', customer);
void bindForm(q, Order, { initial: { name: customer } }).then((form) => {
  if (form.ok) placeOrder(form.value);
  else q.print(q.header({ status: form.status }), placed && !form.submitted ? thanks(placed) : orderPage(form));
});
