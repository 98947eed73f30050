// How flow and auth reach into the session that a script passes them.
import type { Query } from '../query/query';
import { SessionError } from '../session/errors';
import { queryOf, type Slot, slot } from '../session/internals';
import { Session } from '../session/session';

/** A session, whatever the type of its values. */
export type AnySession = Pick<Session, 'id' | 'isNew' | 'flush' | 'regenerate' | 'delete'>;

export function asSession(session: AnySession): Session {
  if (session instanceof Session) return session as Session;
  throw new TypeError('Expected a session: pass what `await sessions.open(q)` gives');
}

export const requestOf = (session: AnySession): Query => queryOf(asSession(session));

/** The name carries the version of the stored form. */
export const ownSlot = <T>(session: AnySession, name: string): Slot<T> => slot(asSession(session), `${name}.v1`);

/** Whether a parallel request has ended the session or given it a new id. */
export const isGone = (error: unknown): boolean => error instanceof SessionError && error.code === 'GONE';
