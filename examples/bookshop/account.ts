// Who may do what, and logging in and out.
import { createAuth, listUsers } from 'cgi-simple/auth';
import { bindForm } from 'cgi-simple/forms';
import { Hono } from 'hono/tiny';
import * as z from 'zod';
import { type Env, link, page, redirect } from './page';
import { loginView } from './views';

export const auth = createAuth({
  // The hashes come from `cgi-simple passwd --print`. A real shop would use htpasswdUsers() or sqlUsers().
  users: listUsers([
    {
      name: 'admin',
      roles: ['admin'],
      passwordHash: '$scrypt$ln=15,r=8,p=3$EpjUM+JSFkDW0ehkrM/sqw$zudf5nDT+Lc77DAO5xAqpAnNWWfy7d5sUWn02SseKVo',
    },
    {
      name: 'reader',
      passwordHash: '$scrypt$ln=15,r=8,p=3$DahFqQwboElApd6qCSKjrA$GNYixm8mJ9lIu3jm6AqIxjG9vRrPJ+Cim9mZoVQ5eTE',
    },
  ]),
  access: { '/': 'anyone', '/checkout': 'user', '/orders': 'user', '/admin': { roles: 'admin' } },
  loginUrl: (q) => link(q, '/login'),
});

const Credentials = z.object({ name: z.string(), password: z.string() });

export const account = new Hono<Env>();

account.on(['GET', 'POST'], '/login', async (c) => {
  const { q, login } = c.env;
  const form = await bindForm(q, Credentials);
  if (form.ok) {
    const result = await login.logIn(form.value.name, form.value.password);
    if (result.ok) return redirect(c, login.returnUrl(link(q, '/')), `Welcome, ${result.user.name}.`);
    if (result.reason === 'invalid') form.addError('', 'The name or the password is wrong.');
    else form.addError('', `Too many attempts. Try again in ${Math.ceil(result.retryAfter / 60)} min.`);
  }
  return page(c, 'Log in', loginView(c, form), form.submitted ? 422 : 200);
});

account.post('/logout', async (c) => {
  await c.env.login.logOut();
  return redirect(c, link(c.env.q, '/'), 'You are logged out.', 'info');
});
