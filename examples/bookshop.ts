// A bookshop: a cart, a checkout of three steps, login, and a delete that only an admin may do.
import { csrfTokens } from 'cgi-simple/flow';
import { handle } from 'cgi-simple/host';
import { createSessions, fileStore } from 'cgi-simple/session';
import { Hono } from 'hono/tiny';
import { account, auth } from './bookshop/account';
import { browse } from './bookshop/browse';
import { checkout } from './bookshop/checkout';
import { type Env, page } from './bookshop/page';
import type { Cart } from './bookshop/stock';
import { notice, refusedView } from './bookshop/views';
import { dataPath } from './shared/data';

const sessions = createSessions<{ cart: Cart }>({ store: fileStore({ directory: dataPath('sessions') }) });

// Routes go by the path info, as the access rules do. So the shop works in any folder, and behind a rewrite rule.
const app = new Hono<Env>({ getPath: (_, options) => options?.env?.q.pathInfo() || '/' });

app.use(async (c, next) => {
  const { csrf, login } = c.env;
  const failure = csrf.failure();
  if (failure) return page(c, 'Nothing was changed', refusedView(c, failure), 403);
  const onForbidden = async (): Promise<void> => {
    c.res = await page(c, 'Not allowed', notice('Only an admin may do that. Log out, and log in as one.'), 403);
  };
  // protect() prints the redirect to the login page itself. A Response that follows printed output is not sent.
  return (await login.protect({ onForbidden })) ? next() : c.res;
});
app.route('/', browse).route('/', account).route('/', checkout);
app.notFound((c) => page(c, 'Not found', notice('There is no such page.'), 404));

void handle(
  async (q) => {
    const session = await sessions.open(q);
    return app.fetch(q.request(), { q, session, login: await auth.open(session), csrf: csrfTokens(session) });
  },
  { rewrite: true },
);
