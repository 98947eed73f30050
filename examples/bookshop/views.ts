// The pages. The `html` tag escapes every value, so whatever a visitor types stays text.
import { html, type Html, type Query } from 'cgi-simple';
import type { FailedForm, Message, Wizard } from 'cgi-simple/flow';
import type { Order } from './checkout';
import { type Book, type Line, linesOf, totalOf } from './stock';
import type { Visit } from './visit';

export const notice = (text: string): Html => html`<p class="card">${text}</p>`;

/** Every form gets its CSRF token here. */
function form(visit: Visit, path: string, style: string, body: Html): Html {
  return html`<form class="${style}" method="post" action="${visit.url(path)}">${visit.csrf.field()}${body}</form>`;
}

const errorOf = (failed: FailedForm | undefined, name: string): Html | false =>
  failed?.errors[name] !== undefined && html`<p class="error" role="alert">${failed.errors[name]}</p>`;

function input(label: string, name: string, failed: FailedForm | undefined, saved?: string, type = 'text'): Html {
  const value = failed?.values.param(name) ?? saved;
  return html`<label>${label} <input type="${type}" name="${name}" value="${value}" /></label>${errorOf(failed, name)}`;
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

export function loginView(visit: Visit, failed: FailedForm | undefined): Html {
  const fields = [input('Name', 'name', failed), input('Password', 'password', failed, '', 'password')];
  const hint = html`<small
    >Try <code>reader</code> / <code>paperback</code>, or <code>admin</code> / <code>librarian</code>.</small
  >`;
  return form(visit, '/login', 'card', html`${visit.login.returnField()}${fields}<button>Log in</button>${hint}`);
}

function stepFields({ step, stash }: Wizard<Order>, deliveries: string[], failed: FailedForm | undefined): Html {
  const { name, street, city, delivery = deliveries[0], gift, card } = stash;
  if (step === 'address') {
    return html`${input('Name', 'name', failed, name)} ${input('Street', 'street', failed, street)}
    ${input('City', 'city', failed, city)}`;
  }
  if (step === 'delivery') {
    const choice = (type: string, field: string, value: string, isOn = false): Html =>
      html`<label class="choice"
        ><input type="${type}" name="${field}" value="${value}" ${isOn && 'checked'} />${value}</label
      >`;
    return html`<fieldset>
        <legend>Send it by</legend>
        ${deliveries.map((way) => choice('radio', 'delivery', way, way === delivery))}
      </fieldset>
      ${errorOf(failed, 'delivery')} ${choice('checkbox', 'gift', 'It is a gift', gift)}`;
  }
  if (step === 'card') return input('Words for the card', 'card', failed, card);
  return html`${bill(linesOf(stash.cart))}
    <p>By ${delivery} to ${name}, ${street}, ${city}</p>
    ${gift && html`<p>The card says: ${card}</p>`}`;
}

export function stepView(visit: Visit, wizard: Wizard<Order>, deliveries: string[], failed?: FailedForm): Html {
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
    ${form(visit, '/checkout', 'card', html`${wizard.field()}${stepFields(wizard, deliveries, failed)}${button}`)}`;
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
