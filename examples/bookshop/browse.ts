// The shelf and the cart.
import { onceTokens } from 'cgi-simple/flow';
import { books, findBook, linesOf, restoreAll, withdraw } from './stock';
import { cartView, notice, shelfView } from './views';
import type { Visit } from './visit';

export async function showBooks(visit: Visit): Promise<void> {
  const isAdmin = await visit.login.hasRoles('admin');
  await visit.show('Books', shelfView(visit, books(), onceTokens(visit.session).field(), isAdmin));
}

export async function addToCart(visit: Visit): Promise<void> {
  const { q, session } = visit;
  const book = findBook(q.param('book'));
  if (!book) return visit.go(visit.url('/'), 'That book is no longer sold.', 'error');
  // Of the two requests of a double click, only one gets the token.
  if (!(await onceTokens(session).consume())) return visit.go(visit.url('/'), 'That form was sent already.', 'info');
  await session.update('cart', (cart = {}) => ({ ...cart, [book.id]: (cart[book.id] ?? 0) + 1 }));
  visit.go(visit.url('/'), `${book.title} is in your cart.`);
}

export function showCart(visit: Visit): Promise<void> {
  return visit.show('Your cart', cartView(visit, linesOf(visit.session.param('cart'))));
}

export async function removeFromCart(visit: Visit): Promise<void> {
  const book = findBook(visit.q.param('book'));
  if (book) await visit.session.update('cart', (cart) => ({ ...cart, [book.id]: 0 }));
  visit.go(visit.url('/cart'), book && `${book.title} is back on the shelf.`, 'info');
}

/** Hiding a button protects nothing, so each action asks for the role itself. */
function guardAdmin(visit: Visit): Promise<unknown> {
  const onForbidden = (): Promise<void> => visit.show('Not allowed', notice('Only an admin may do that.'), 403);
  return visit.login.guard({ roles: 'admin', onForbidden });
}

export async function deleteBook(visit: Visit): Promise<void> {
  if (!(await guardAdmin(visit))) return;
  const book = findBook(visit.q.param('book'));
  if (book) withdraw(book);
  visit.go(visit.url('/'), book ? `${book.title} was deleted.` : 'That book was deleted already.', 'warning');
}

export async function restock(visit: Visit): Promise<void> {
  if (!(await guardAdmin(visit))) return;
  restoreAll();
  visit.go(visit.url('/'), 'Every book is back.');
}
