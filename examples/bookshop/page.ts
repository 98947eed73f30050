// What every page has: links, the frame around it, and the messages for it.
import { html, type Html, type Query } from 'cgi-simple';
import type { Login } from 'cgi-simple/auth';
import { type CsrfTokens, type MessageLevel, messages } from 'cgi-simple/flow';
import type { Session } from 'cgi-simple/session';
import { siteSettings } from 'cgi-simple/site';
import type { Context as HonoContext } from 'hono';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import { type Cart, linesOf } from './stock';

/** What each route finds in `c.env`. */
export type Env = { Bindings: { q: Query; session: Session<{ cart: Cart }>; login: Login; csrf: CsrfTokens } };
export type Context = HonoContext<Env>;

const { SHOP_NAME = 'The Bookshop' } = siteSettings();

/** The address of one of the shop's pages. */
export const link = (q: Query, path: string): string => q.url({ absolute: true }).replace(/\/$/, '') + path;

/** Every form gets its CSRF token here. */
export function form({ env: { q, csrf } }: Context, path: string, style: string, body: Html): Html {
  return html`<form class="${style}" method="post" action="${link(q, path)}">${csrf.field()}${body}</form>`;
}

/** A redirect. The message appears once, in the tab that follows it. */
export function redirect(c: Context, url: string, message: string, level: MessageLevel = 'success'): Response {
  return c.redirect(messages(c.env.session).attach(url, message, { level }), 303);
}

export async function page(
  c: Context,
  title: string,
  body: Html,
  status: ContentfulStatusCode = 200,
): Promise<Response> {
  const { q, session, login } = c.env;
  const count = linesOf(session.param('cart')).reduce((sum, line) => sum + line.count, 0);
  const notes = await messages(session).take();
  const account = login.user
    ? form(c, '/logout', '', html`<button class="quiet">Log out ${login.user.name}</button>`)
    : html`<a href="${link(q, '/login')}">Log in</a>`;
  const text = html`<!doctype html>
    <html lang="en">
      <meta charset="utf-8" />
      <meta name="viewport" content="width=device-width, initial-scale=1" />
      <title>${title} · ${SHOP_NAME}</title>
      <link rel="stylesheet" href="${q.url({ absolute: true, rewrite: false })}/../static/style.css" />
      <nav>
        <a class="brand" href="${link(q, '/')}">${SHOP_NAME}</a>
        <a href="${link(q, '/cart')}">Cart (${count})</a>
        <a href="${link(q, '/orders')}">Orders</a>
        ${account}
      </nav>
      <main>
        <h1>${title}</h1>
        ${notes.map(({ text, level }) => html`<p class="message ${level}" role="status">${text}</p>`)} ${body}
      </main>
    </html>`;
  return c.html(String(text), status);
}
