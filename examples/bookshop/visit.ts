// What every page starts from: the session, the user, and the two ways to answer.
import type { Html, Query } from 'cgi-simple';
import { createAuth, listUsers, type Login } from 'cgi-simple/auth';
import { csrfTokens, type CsrfTokens, type MessageLevel, messages } from 'cgi-simple/flow';
import { createSessions, fileStore, type Session } from 'cgi-simple/session';
import { dataPath } from '../shared/data';
import type { Cart } from './stock';
import { layout } from './views';

export interface Visit {
  q: Query;
  session: Session<{ cart: Cart }>;
  login: Login;
  csrf: CsrfTokens;
  /** The URL of one of the shop's pages. */
  url(path: string): string;
  /** Answers with a page. */
  show(title: string, body: Html, status?: number): Promise<void>;
  /** Answers with a redirect. The message appears once, in the tab that follows it. */
  go(url: string, message?: string, level?: MessageLevel): void;
}

const sessions = createSessions<{ cart: Cart }>({ store: fileStore({ directory: dataPath('') }) });

// The hashes come from `cgi-simple passwd --print`. A real shop would use htpasswdUsers() or sqlUsers().
const users = listUsers([
  {
    name: 'admin',
    roles: ['admin'],
    passwordHash: '$scrypt$ln=15,r=8,p=3$EpjUM+JSFkDW0ehkrM/sqw$zudf5nDT+Lc77DAO5xAqpAnNWWfy7d5sUWn02SseKVo',
  },
  {
    name: 'reader',
    passwordHash: '$scrypt$ln=15,r=8,p=3$DahFqQwboElApd6qCSKjrA$GNYixm8mJ9lIu3jm6AqIxjG9vRrPJ+Cim9mZoVQ5eTE',
  },
]);

export async function openVisit(q: Query): Promise<Visit> {
  const url = (path: string): string => q.url({ absolute: true }) + path;
  const session = await sessions.open(q);
  const visit: Visit = {
    q,
    session,
    login: await createAuth({ users, loginUrl: url('/login') }).open(session),
    csrf: csrfTokens(session),
    url,
    async show(title, body, status = 200) {
      // The page comes before the header: its first token may start a session, which needs a cookie.
      const page = layout(visit, title, await messages(session).take(), body);
      q.print(q.header({ status, cacheControl: 'no-store' }), page);
    },
    go(target, message, level = 'success') {
      q.print(q.redirect(message ? messages(session).attach(target, message, { level }) : target, 303));
    },
  };
  return visit;
}
