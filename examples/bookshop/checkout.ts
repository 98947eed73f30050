// The checkout is a wizard: address, delivery, review. A gift adds a step for its card.
// A wizard prints its redirects itself, and the routes then return the empty `c.res`, which is not sent.
import { randomUUID } from 'node:crypto';
import { flash, messages, type Wizard, type Wizards, wizards } from 'cgi-simple/flow';
import { bindForm, type Form } from 'cgi-simple/forms';
import { Hono } from 'hono/tiny';
import * as z from 'zod';
import { type Context, type Env, link, page, redirect } from './page';
import { linesOf, ordersOf, saveOrder, totalOf } from './stock';
import { ordersView, stepView } from './views';

export type Details = {
  name?: string;
  street?: string;
  city?: string;
  delivery?: string;
  gift?: boolean;
  card?: string;
};
export type StepForm = Form<(typeof SCHEMAS)[string]>;

const line = z.string('Fill this in, with up to 100 characters.').trim().min(1).max(100);
const SCHEMAS: Record<string, z.ZodType<Details, Details>> = {
  address: z.object({ name: line, street: line, city: line }),
  delivery: z.object({ delivery: z.enum(['Post', 'Courier'], 'Choose one.'), gift: z.boolean() }),
  card: z.object({ card: z.string().trim().max(200, 'The card has room for 200 characters.').default('') }),
  review: z.object({}),
};

const isCartEmpty = (c: Context): boolean => linesOf(c.env.session.param('cart')).length === 0;

function leave(c: Context): Response {
  const [path, message] = isCartEmpty(c)
    ? ['/orders', 'Your cart is empty, so that checkout has ended. These are your orders.']
    : ['/cart', 'That checkout has ended. You can check out this cart.'];
  return redirect(c, link(c.env.q, path), message, 'info');
}

function checkouts(c: Context): Wizards<Details> {
  const { q, session } = c.env;
  const url = link(q, '/checkout');
  const changed = 'Your order has changed, so it was not placed. Please check it again.';
  return wizards<Details>(session, 'checkout', {
    steps: { address: url, delivery: url, card: url, review: url },
    // The order is placed only if the books and prices are still those that the review page showed.
    dependsOn: () => linesOf(session.param('cart')),
    onChanged: (wizard) => (c.res = isCartEmpty(c) ? leave(c) : redirect(c, wizard.url(), changed, 'warning')),
    onExpired: () => (c.res = leave(c)),
  });
}

/** `commit` saves once, however many clicks or tabs ask. */
function placeOrder({ env: { session, login } }: Context, wizard: Wizard<Details>): Promise<boolean> {
  return wizard.commit(({ gift, card, ...details }) => {
    const [id, lines] = [randomUUID().slice(0, 8), linesOf(session.param('cart'))];
    const books = lines.map(({ count, title }) => `${count} × ${title}`);
    saveOrder({ id, user: login.user?.name, books, total: totalOf(lines), ...details, card: gift ? card : undefined });
    session.clear('cart');
    flash(session).set('placed', id);
  });
}

export const checkout = new Hono<Env>();

checkout.get('/checkout/begin', (c) => {
  if (isCartEmpty(c)) return c.redirect(link(c.env.q, '/cart'), 303);
  return c.redirect(checkouts(c).start(['address', 'delivery'], { last: 'review' }).url(), 303);
});

checkout.on(['GET', 'POST'], '/checkout', async (c) => {
  const { q, session } = c.env;
  const wizard = await checkouts(c).resume();
  if (!wizard) return c.res;
  if (isCartEmpty(c)) return leave(c);
  const form = await bindForm(q, SCHEMAS[wizard.step]!, { initial: { delivery: 'Post', ...wizard.stash } });
  if (!form.ok) return page(c, 'Checkout', stepView(c, wizard, form), form.submitted ? 422 : 200);
  if (wizard.step !== 'review') {
    if (form.value.gift) wizard.add('card');
    await wizard.next(form.value);
    return c.res;
  }
  try {
    return (await placeOrder(c, wizard)) ? redirect(c, link(q, '/orders'), 'Thank you. Your order is in.') : c.res;
  } catch (error) {
    console.error(error);
    messages(session).now('We could not save your order. Your answers are kept: please try again.', { level: 'error' });
    return page(c, 'Checkout', stepView(c, wizard, form), 500);
  }
});

checkout.get('/orders', async (c) => {
  const placed = await flash<{ placed: string }>(c.env.session).take('placed');
  return page(c, 'Your orders', ordersView(ordersOf(c.env.login.user!.name), placed));
});
