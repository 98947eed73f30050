// The pages. The `html` tag escapes every value, so whatever a visitor types stays text.
import { html, type Html, type Query } from 'cgi-simple';
import type { Message, Wizard } from 'cgi-simple/flow';
import type { Form } from 'cgi-simple/forms';
import type { Order, StepForm } from './checkout';
import { type Book, type Line, linesOf, totalOf } from './stock';
import type { Visit } from './visit';

export const notice = (text: string): Html => html`<p class="card">${text}</p>`;

/** Every form gets its CSRF token here. */
function form(visit: Visit, path: string, style: string, body: Html): Html {
  return html`<form class="${style}" method="post" action="${visit.url(path)}">${visit.csrf.field()}${body}</form>`;
}

export function layout(visit: Visit, title: string, messages: Message[], body: Html): Html {
  const { user } = visit.login;
  const count = linesOf(visit.session.param('cart')).reduce((sum, line) => sum + line.count, 0);
  const account = user
    ? form(visit, '/logout', '', html`<button class="quiet">Log out ${user.name}</button>`)
    : html`<a href="${visit.url('/login')}">Log in</a>`;
  return html`<!doctype html>
    <html lang="en">
      <meta charset="utf-8" />
      <meta name="viewport" content="width=device-width, initial-scale=1" />
      <title>${title} · The Bookshop</title>
      <link rel="stylesheet" href="${visit.url('/../static/style.css')}" />
      <nav>
        <a class="brand" href="${visit.url('/')}">The Bookshop</a>
        <a href="${visit.url('/cart')}">Cart (${count})</a>
        <a href="${visit.url('/orders')}">Orders</a>
        ${account}
      </nav>
      <main>
        <h1>${title}</h1>
        ${messages.map(({ text, level }) => html`<p class="message ${level}" role="status">${text}</p>`)} ${body}
      </main>
    </html>`;
}

export function shelfView(visit: Visit, books: Book[], onceField: Html, isAdmin: boolean): Html {
  const adminButton = (path: string, label: string, id = ''): Html | false =>
    isAdmin && html`<button class="quiet" formaction="${visit.url(path)}" name="book" value="${id}">${label}</button>`;
  const cards = books.map(
    ({ id, title, author, price }) =>
      html`<article aria-label="${title}">
        <div class="cover" style="--hue: ${(price * 53) % 360}"><b>${title}</b> ${author}</div>
        <button name="book" value="${id}">Add for €${price}</button>
        ${adminButton('/books/delete', 'Delete', id)}
      </article>`,
  );
  const shelf = html`<div class="shelf">${cards}</div>`;
  return form(visit, '/cart/add', '', html`${onceField}${shelf}${adminButton('/books/restock', 'Restock all books')}`);
}

function bill(lines: Line[], action?: (line: Line) => Html): Html {
  const rows = lines.map(
    (line) =>
      html`<tr>
        <td>${line.count} × ${line.title} ${action?.(line)}</td>
        <td>€${line.count * line.price}</td>
      </tr>`,
  );
  return html`<table class="bill">
    ${rows}
    <tr>
      <th>Total</th>
      <th>€${totalOf(lines)}</th>
    </tr>
  </table>`;
}

export function cartView(visit: Visit, lines: Line[]): Html {
  if (lines.length === 0) return notice('Your cart is empty.');
  const remove = ({ id }: Line): Html =>
    html`<button class="quiet" formaction="${visit.url('/cart/remove')}" name="book" value="${id}">Remove</button>`;
  return form(visit, '/checkout/begin', 'card', html`${bill(lines, remove)}<button>Check out</button>`);
}

export function loginView(visit: Visit, login: Form): Html {
  const fields = html`${login.summary()}<label>Name ${login.input('name')}</label>
    <label>Password ${login.input('password')}</label>`;
  const hint = html`<small
    >Try <code>reader</code> / <code>paperback</code>, or <code>admin</code> / <code>librarian</code>.</small
  >`;
  return form(visit, '/login', 'card', html`${visit.login.returnField()}${fields}<button>Log in</button>${hint}`);
}

function stepFields({ step, stash }: Wizard<Order>, fields: StepForm): Html {
  // With a maxlength, a browser would cut a pasted address short and say nothing.
  const input = (label: string, name: Parameters<StepForm['id']>[0]): Html =>
    html`<label>${label} ${fields.input(name, { maxlength: false })}</label>${fields.error(name)}`;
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
  return html`${bill(linesOf(stash.cart))}
    <p>By ${delivery} to ${name}, ${street}, ${city}</p>
    ${gift && html`<p>The card says: ${card}</p>`}`;
}

export function stepView(visit: Visit, wizard: Wizard<Order>, fields: StepForm): Html {
  const here = wizard.steps.indexOf(wizard.step);
  const steps = wizard.steps.map(
    (step, index) =>
      html`<li aria-current="${index === here ? 'step' : 'false'}">
        ${index < here ? html`<a href="${wizard.url(step)}">${step}</a>` : step}
      </li>`,
  );
  const button = html`<button>${wizard.step === 'review' ? 'Place the order' : 'Continue'}</button>`;
  return html`<ol class="steps">
      ${steps}
    </ol>
    ${form(visit, '/checkout', 'card', html`${wizard.field()}${fields.summary()}${stepFields(wizard, fields)}${button}`)}`;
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
