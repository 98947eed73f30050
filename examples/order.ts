// An order form: repeated fields, an upload, a cookie, a redirect and a form log.
import { randomUUID } from 'node:crypto';
import { html, type Html, Query } from 'cgi-simple';
import { dataPath } from './shared/data';
import { page } from './shared/page';

const PRICES = new Map([
  ['Sencha', 6],
  ['Earl Grey', 5],
  ['Rooibos', 4],
  ['Teapot', 24],
]);

const q = Query.fromEnv({ uploads: true, postMax: 5_000_000 });
const name = (q.param('name') ?? q.cookie('customer') ?? '').trim();
const items = q.multiParam('items');
const qty = Number(q.param('qty') ?? 1);

function problems(): string[] {
  return [
    (name === '' || name.length > 100) && 'Give your name, in up to 100 characters.',
    (items.length === 0 || !items.every((item) => PRICES.has(item))) && 'Choose at least one of the items.',
    !(Number.isInteger(qty) && qty >= 1 && qty <= 99) && 'Order from 1 to 99 of each.',
  ].filter((problem) => problem !== false);
}

function form(errors: string[]): Html {
  const choices = [...PRICES].map(
    ([item, price]) =>
      html`<label class="choice">
        <input type="checkbox" name="items" value="${item}" ${items.includes(item) && 'checked'} />
        ${item} <small>€${price}</small>
      </label>`,
  );
  return page(
    'Order some tea',
    html`<p class="lead">Packed today, with your own picture on the label if you like.</p>
      <form class="card" method="post" action="${q.url({ relative: true })}" enctype="multipart/form-data">
        ${errors.map((error) => html`<p class="error" role="alert">${error}</p>`)}
        <label>Your name <input name="name" value="${name}" maxlength="100" required /></label>
        <fieldset>
          <legend>Items</legend>
          ${choices}
        </fieldset>
        <label
          >How many of each <input name="qty" type="number" min="1" max="99" value="${q.param('qty') ?? 1}"
        /></label>
        <label>A picture for the label <small>optional, under 5 MB</small> <input name="label" type="file" /></label>
        <label>A note <small>optional</small> <textarea name="note" rows="2">${q.param('note')}</textarea></label>
        <button>Place the order</button>
      </form>`,
  );
}

function placeOrder(): void {
  const id = randomUUID();
  const total = qty * items.reduce((sum, item) => sum + PRICES.get(item)!, 0);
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
    `Thank you, ${name}`,
    html`<p class="lead">Your order is in.</p>
      <div class="card">
        <p>Its number is <code>${id}</code>.</p>
        <a href="${q.url({ relative: true })}">Order more</a>
      </div>`,
  );
}

const refusal = q.cgiError();
const placed = q.urlParam('placed');
if (refusal) q.print(q.header({ status: refusal }), form([refusal]));
else if (!q.methPost()) q.print(q.header(), placed ? thanks(placed) : form([]));
else if (problems().length > 0) q.print(q.header({ status: 422 }), form(problems()));
else placeOrder();
