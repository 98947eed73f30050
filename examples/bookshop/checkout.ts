// The checkout is a wizard: address, delivery, review. A gift adds a step for its card.
import { randomUUID } from 'node:crypto';
import { continuations, failedForms, flash, type Wizard, wizards } from 'cgi-simple/flow';
import { type Cart, linesOf, ordersOf, saveOrder, totalOf } from './stock';
import { ordersView, stepView } from './views';
import type { Visit } from './visit';

export interface Order {
  cart: Cart;
  name: string;
  street: string;
  city: string;
  delivery: string;
  gift: boolean;
  card: string;
}

const DELIVERIES = ['Post', 'Courier'];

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

export async function showStep(visit: Visit): Promise<void> {
  const wizard = (await visit.login.guard()) && (await checkouts(visit).resume());
  if (wizard)
    await visit.show('Checkout', stepView(visit, wizard, DELIVERIES, await failedForms(visit.session).take()));
}

export async function submitStep(visit: Visit): Promise<void> {
  const wizard = (await visit.login.guard()) && (await checkouts(visit).resume());
  if (!wizard) return;
  const text = (name: string): string => visit.q.param(name)?.trim() ?? '';
  const refuse = (errors: Record<string, string>): void =>
    visit.go(failedForms(visit.session).attach(wizard.url(), errors));

  if (wizard.step === 'address') {
    const address = { name: text('name'), street: text('street'), city: text('city') };
    const bad = Object.entries(address).filter(([, value]) => value === '' || value.length > 100);
    if (bad.length === 0) return wizard.next(address);
    refuse(Object.fromEntries(bad.map(([name]) => [name, 'Fill this in, with up to 100 characters.'])));
  } else if (wizard.step === 'delivery') {
    if (!DELIVERIES.includes(text('delivery'))) return refuse({ delivery: 'Choose one.' });
    const gift = text('gift') !== '';
    if (gift) wizard.add('card');
    await wizard.next({ delivery: text('delivery'), gift });
  } else if (wizard.step === 'card') {
    if (text('card').length > 200) return refuse({ card: 'The card has room for 200 characters.' });
    await wizard.next({ card: text('card') });
  } else {
    await placeOrder(visit, wizard);
  }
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
