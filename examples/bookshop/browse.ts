// The shelf and the cart.
import { onceTokens } from 'cgi-simple/flow';
import { Hono } from 'hono/tiny';
import { type Env, link, page, redirect } from './page';
import { books, findBook, restoreAll, withdraw } from './stock';
import { cartView, shelfView } from './views';

export const browse = new Hono<Env>();

browse.get('/', async (c) => page(c, 'Books', shelfView(c, books(), await c.env.login.hasRoles('admin'))));

browse.get('/cart', (c) => page(c, 'Your cart', cartView(c, c.env.session.param('cart'))));

browse.post('/cart/add', async (c) => {
  const { q, session } = c.env;
  const book = findBook(q.param('book'));
  if (!book) return redirect(c, link(q, '/'), 'That book is no longer sold.', 'error');
  // A double click adds one book. Another book from the same page, after Back, is added too.
  const added = await onceTokens(session).run(async () => {
    await session.update('cart', (cart = {}) => ({ ...cart, [book.id]: (cart[book.id] ?? 0) + 1 }));
  });
  if (!added) return c.res;
  if (!added.repeated) return redirect(c, link(q, '/'), `${book.title} is in your cart.`);
  return redirect(c, link(q, '/'), `You have added ${book.title} already. Add it again for another copy.`, 'info');
});

browse.post('/cart/remove', async (c) => {
  const { q, session } = c.env;
  const book = findBook(q.param('book'));
  if (book) await session.update('cart', (cart) => ({ ...cart, [book.id]: 0 }));
  return redirect(c, link(q, '/cart'), `${book?.title ?? 'That book'} is no longer in your cart.`, 'info');
});

// The access rules guard everything under /admin.
browse.post('/admin/delete', (c) => {
  const book = findBook(c.env.q.param('book'));
  if (book) withdraw(book);
  return redirect(c, link(c.env.q, '/'), `${book?.title ?? 'That book'} was deleted.`, 'warning');
});

browse.post('/admin/restock', (c) => {
  restoreAll();
  return redirect(c, link(c.env.q, '/'), 'Every book is back.');
});
