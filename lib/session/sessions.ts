import { setDefaultHeader } from '../query/hooks';
import { Query } from '../query/query';
import { SessionContext } from './context';
import { Session, type SessionData } from './session';
import { resolveSettings, type SessionsOptions } from './settings';
import { run } from './task';

/** A site's sessions. It holds no request's state, so one serves a whole resident process. */
export interface Sessions<Data extends object = SessionData> {
  /** The request's session, or a new one. Asked twice for one Query, it gives the same Session. */
  open(q: Query): Promise<Session<Data>>;
}

/** A second set of sessions must not weaken the header of a page that was guarded meanwhile. */
const privateResponses = new WeakSet<Query>();

/**
 * Sets up sessions. With no options they are kept in private files, and end after a day without a visit.
 * @example
 * const sessions = createSessions<{ name: string }>();
 * const session = await sessions.open(q);
 * session.param('name', 'Kim');
 * q.print(q.header()); // sends the cookie
 */
export function createSessions<Data extends object = SessionData>(options: SessionsOptions = {}): Sessions<Data> {
  const settings = resolveSettings(options);
  const opened = new WeakMap<Query, Promise<Session<Data>>>();

  async function load(q: Query): Promise<Session<Data>> {
    // Even a stranger's page depends on the session: a shared cache would show it to those who have one.
    if (!privateResponses.has(q)) setDefaultHeader(q, 'Cache-Control', 'private');
    privateResponses.add(q);
    const context = new SessionContext(q, settings);
    await run(context.open());
    return new Session(context);
  }

  return {
    open(q) {
      if (!(q instanceof Query)) return Promise.reject(new TypeError("open() takes the request's Query"));
      let session = opened.get(q);
      if (!session) {
        opened.set(q, (session = load(q)));
        session.catch(() => opened.delete(q));
      }
      return session;
    },
  };
}
