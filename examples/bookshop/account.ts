// Logging in and out.
import { failedForms } from 'cgi-simple/flow';
import { bindForm } from 'cgi-simple/forms';
import * as z from 'zod';
import { loginView } from './views';
import type { Visit } from './visit';

const Login = z.object({ name: z.string(), password: z.string() });

export async function showLogin(visit: Visit): Promise<void> {
  const form = await bindForm(visit.q, Login, { failed: await failedForms(visit.session).take() });
  await visit.show('Log in', loginView(visit, form));
}

export async function logIn(visit: Visit): Promise<void> {
  const { q, session, login } = visit;
  const result = await login.logIn(q.param('name'), q.param('password'));
  const next = login.returnUrl(visit.url('/'));
  if (result.ok) return visit.go(next, `Welcome, ${result.user.name}.`);

  const error =
    result.reason === 'throttled'
      ? `Too many attempts. Try again in ${Math.ceil(result.retryAfter / 60)} min.`
      : 'The name or the password is wrong.';
  // The name comes back in the form. The password is never stored.
  visit.go(failedForms(session).attach(visit.url(`/login?_next=${q.urlEncode(next)}`), { '': error }));
}

export async function logOut(visit: Visit): Promise<void> {
  await visit.login.logOut();
  visit.go(visit.url('/'), 'You are logged out.', 'info');
}
