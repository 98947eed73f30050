// The pages. The `html` tag escapes every value, so whatever a visitor types stays text.
import { html, type Html, type Query } from 'cgi-simple';
import { type CsrfFailure, onceTokens, type Wizard } from 'cgi-simple/flow';
import type { Form } from 'cgi-simple/forms';
import type { Details, StepForm } from './checkout';
import { type Context, form, link } from './page';
import { type Book, type Cart, type Line, linesOf, totalOf, withdrawnFrom } from './stock';

export const notice = (text: string): Html => html`<p class="card">${text}</p>`;

const REFUSALS: Record<CsrfFailure, string> = {
  origin: 'Another site sent this form. Use the links above to go on in the shop.',
  missing: "This form is not one of the shop's. Use the links above to go on.",
  invalid: 'You logged in or out after you opened that page, or your session has ended. The shop needs cookies.',
  expired: 'That page was open for a long time.',
};

export const refusedView = (c: Context, failure: CsrfFailure): Html =>
  html`<div class="card">
    <p>${REFUSALS[failure]}</p>
    ${c.env.csrf.resendForm()}
  </div>`;

export function shelfView(c: Context, books: Book[], isAdmin: boolean): Html {
  const { q, session } = c.env;
  const adminButton = (path: string, label: string, id = ''): Html | false =>
    isAdmin && html`<button class="quiet" formaction="${link(q, path)}" name="book" value="${id}">${label}</button>`;
  const cards = books.map(
    ({ id, title, author, price }) =>
      html`<article aria-label="${title}">
        <div class="cover" style="--hue: ${(price * 53) % 360}"><b>${title}</b> ${author}</div>
        <button name="book" value="${id}">Add for €${price}</button>
        ${adminButton('/admin/delete', 'Delete', id)}
      </article>`,
  );
  const restock = adminButton('/admin/restock', 'Restock all books');
  return form(
    c,
    '/cart/add',
    '',
    html`${onceTokens(session).field()}
      <div class="shelf">${cards}</div>
      ${restock}`,
  );
}

function bill(cart: Cart | undefined, action?: (line: Line) => Html): Html {
  const lines = linesOf(cart);
  const rows = lines.map(
    (line) =>
      html`<tr>
        <td>${line.count} × ${line.title} ${action?.(line)}</td>
        <td>€${line.count * line.price}</td>
      </tr>`,
  );
  return html`${withdrawnView(cart)}
    <table class="bill">
      ${rows}
      <tr>
        <th>Total</th>
        <th>€${totalOf(lines)}</th>
      </tr>
    </table>`;
}

const withdrawnView = (cart: Cart | undefined): Html[] =>
  withdrawnFrom(cart).map(
    ({ title }) => html`<p class="message warning">${title} is no longer sold, so it is left out.</p>`,
  );

export function cartView(c: Context, cart: Cart | undefined): Html {
  if (linesOf(cart).length === 0) return html`${withdrawnView(cart)}${notice('Your cart is empty.')}`;
  const remove = ({ id }: Line): Html => html`<button class="quiet" name="book" value="${id}">Remove</button>`;
  const checkOut = html`<a class="button" href="${link(c.env.q, '/checkout/begin')}">Check out</a>`;
  return form(c, '/cart/remove', 'card', html`${bill(cart, remove)}${checkOut}`);
}

export function loginView(c: Context, login: Form): Html {
  const fields = html`${login.summary()}<label>Name ${login.input('name')}</label>
    <label>Password ${login.input('password')}</label>`;
  const hint = html`<small
    >Try <code>reader</code> / <code>paperback</code>, or <code>admin</code> / <code>librarian</code>.</small
  >`;
  return form(c, '/login', 'card', html`${c.env.login.returnField()}${fields}<button>Log in</button>${hint}`);
}

function stepFields(c: Context, { step, stash }: Wizard<Details>, fields: StepForm): Html {
  const input = (label: string, name: Parameters<StepForm['id']>[0]): Html =>
    html`<label>${label} ${fields.input(name)}</label>${fields.error(name)}`;
  if (step === 'address') return html`${input('Name', 'name')}${input('Street', 'street')}${input('City', 'city')}`;
  if (step === 'card') return input('Words for the card', 'card');
  if (step === 'delivery') {
    return html`<fieldset>
        <legend>Send it by</legend>
        ${fields.radios('delivery')} ${fields.error('delivery')}
      </fieldset>
      <label>${fields.checkbox('gift')} It is a gift</label>`;
  }
  const { name, street, city, delivery, gift, card } = stash;
  return html`${bill(c.env.session.param('cart'))}
    <p>By ${delivery} to ${name}, ${street}, ${city}</p>
    ${gift && html`<p>The card says: ${card}</p>`}`;
}

export function stepView(c: Context, wizard: Wizard<Details>, fields: StepForm): Html {
  const steps = wizard.steps.map(
    (step, index) =>
      html`<li aria-current="${index === wizard.position ? 'step' : 'false'}">
        ${index < wizard.position ? html`<a href="${wizard.url(step)}">${step}</a>` : step}
      </li>`,
  );
  const button = html`<button>${wizard.step === 'review' ? 'Place the order' : 'Continue'}</button>`;
  return html`<ol class="steps">
      ${steps}
    </ol>
    ${form(c, '/checkout', 'card', html`${wizard.field()}${fields.summary()}${stepFields(c, wizard, fields)}${button}`)}`;
}

export function ordersView(orders: Query[], placed: string | undefined): Html {
  if (orders.length === 0) return notice('You have ordered nothing yet.');
  return html`${orders.map((order) => {
    const { id, total, delivery, name, street, city, card } = order.Vars();
    return html`<article class="card ${id === placed && 'new'}">
      <b>${order.multiParam('books').join(', ')}</b>
      <p>By ${delivery} to ${name}, ${street}, ${city}</p>
      ${card && html`<p>The card says: ${card}</p>`}
      <small>Order ${id} · €${total}</small>
    </article>`;
  })}`;
}
