// A bookshop: a cart, a checkout of three steps, login, and a delete that only an admin may do.
// Every POST ends in a redirect, so that reloading a page never repeats it.
import { handle } from 'cgi-simple/host';
import { logIn, logOut, showLogin } from './bookshop/account';
import { addToCart, deleteBook, removeFromCart, restock, showBooks, showCart } from './bookshop/browse';
import { beginCheckout, resumeCheckout, runStep, showOrders } from './bookshop/checkout';
import { notice } from './bookshop/views';
import { openVisit, type Visit } from './bookshop/visit';

const routes: Record<string, (visit: Visit) => unknown> = {
  'GET /': showBooks,
  'GET /cart': showCart,
  'POST /cart/add': addToCart,
  'POST /cart/remove': removeFromCart,
  'POST /books/delete': deleteBook,
  'POST /books/restock': restock,
  'GET /login': showLogin,
  'POST /login': logIn,
  'POST /logout': logOut,
  'POST /checkout/begin': beginCheckout,
  'GET /checkout/resume': resumeCheckout,
  'GET /checkout': runStep,
  'POST /checkout': runStep,
  'GET /orders': showOrders,
};

void handle(async (q) => {
  const visit = await openVisit(q);
  if (visit.csrf.failure()) {
    return visit.show('Form refused', notice('It is too old, or came from another site. Nothing was changed.'), 403);
  }
  const method = q.requestMethod() === 'HEAD' ? 'GET' : q.requestMethod();
  const route = routes[`${method} ${q.pathInfo() || '/'}`];
  return route ? route(visit) : visit.show('Not found', notice('There is no such page.'), 404);
});
