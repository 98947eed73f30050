// The checkout is a wizard: address, delivery, review. A gift adds a step for its card.
import { randomUUID } from 'node:crypto';
import { continuations, failedForms, flash, type Wizard, wizards } from 'cgi-simple/flow';
import { bindForm, type Form } from 'cgi-simple/forms';
import * as z from 'zod';
import { type Cart, linesOf, ordersOf, saveOrder, totalOf } from './stock';
import { ordersView, stepView } from './views';
import type { Visit } from './visit';

type Details = { name?: string; street?: string; city?: string; delivery?: string; gift?: boolean; card?: string };
export type Order = Details & { cart: Cart };
export type StepForm = Form<(typeof SCHEMAS)[string]>;

const line = z.string('Fill this in, with up to 100 characters.').trim().min(1).max(100);
// Unlike z.boolean(), this takes any value of a checkbox for a tick.
const ticked = z.string().optional().transform(Boolean);
const SCHEMAS: Record<string, z.ZodType<Details, { [Name in keyof Details]: string }>> = {
  address: z.object({ name: line, street: line, city: line }),
  delivery: z.object({ delivery: z.enum(['Post', 'Courier'], 'Choose one.'), gift: ticked }),
  card: z.object({ card: z.string().trim().max(200, 'The card has room for 200 characters.').default('') }),
  review: z.object({}),
};

function checkouts(visit: Visit) {
  const page = visit.url('/checkout');
  return wizards<Order>(visit.session, 'checkout', {
    steps: { address: page, delivery: page, card: page, review: page },
    onExpired: () => visit.go(visit.url('/orders'), 'That checkout is over.', 'info'),
  });
}

/** Each checkout takes its own copy of the cart, so two tabs can order different things. */
async function start(visit: Visit, cart: Cart): Promise<void> {
  if (linesOf(cart).length === 0) return visit.go(visit.url('/cart'));
  await checkouts(visit).start(['address', 'delivery'], { last: 'review', stash: { cart } }).show();
}

function postponed(visit: Visit) {
  const onExpired = (): void => visit.go(visit.url('/cart'), 'That link was used already.', 'info');
  return continuations(visit.session, { checkout: (cart: Cart) => start(visit, cart) }, { onExpired });
}

/** A stranger logs in first, and the continuation then does what this POST asked for. */
export async function beginCheckout(visit: Visit): Promise<void> {
  const cart = visit.session.param('cart') ?? {};
  const returnTo = (): string => postponed(visit).save('checkout', cart, { url: visit.url('/checkout/resume') });
  if (await visit.login.guard({ returnTo })) await start(visit, cart);
}

export async function resumeCheckout(visit: Visit): Promise<void> {
  if ((await visit.login.guard()) && !(await postponed(visit).resume())) visit.go(visit.url('/cart'));
}

/** Shows a step, or takes its answers. */
export async function runStep(visit: Visit): Promise<void> {
  const wizard = (await visit.login.guard()) && (await checkouts(visit).resume());
  if (!wizard) return;
  const [failed, initial] = [await failedForms(visit.session).take(), { delivery: 'Post', ...wizard.stash }];
  const form = await bindForm(visit.q, SCHEMAS[wizard.step]!, { initial, failed });
  if (!visit.q.methPost()) return visit.show('Checkout', stepView(visit, wizard, form));
  if (!form.ok) return visit.go(failedForms(visit.session).attach(wizard.url(), form.errors));
  if (form.value.gift) wizard.add('card');
  await (wizard.step === 'review' ? placeOrder(visit, wizard) : wizard.next(form.value));
}

async function placeOrder(visit: Visit, wizard: Wizard<Order>): Promise<void> {
  // Only one request gets the stash, so a double click orders once.
  const order = await wizard.finish();
  if (!order) return visit.go(visit.url('/orders'), 'That checkout is over.', 'info');
  const { cart = {}, gift, card, ...details } = order;
  const lines = linesOf(cart);
  if (lines.length < Object.values(cart).filter(Boolean).length) {
    return visit.go(visit.url('/cart'), 'One of the books is no longer sold, so nothing was ordered.', 'error');
  }

  const [id, user] = [randomUUID().slice(0, 8), visit.login.user?.name];
  const books = lines.map(({ count, title }) => `${count} × ${title}`);
  saveOrder({ id, user, books, total: totalOf(lines), ...details, card: gift ? card : undefined });
  await visit.session.update('cart', (now = {}) =>
    Object.fromEntries(Object.entries(now).map(([book, count]) => [book, Math.max(count - (cart[book] ?? 0), 0)])),
  );
  flash(visit.session).set('placed', id);
  visit.go(visit.url('/orders'), 'Thank you. Your order is in.');
}

export async function showOrders(visit: Visit): Promise<void> {
  const user = await visit.login.guard();
  if (!user) return;
  const placed = await flash<{ placed: string }>(visit.session).take('placed');
  await visit.show('Your orders', ordersView(ordersOf(user.name), placed));
}
