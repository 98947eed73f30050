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
