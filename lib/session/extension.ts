// All that cgi-simple/flow and cgi-simple/auth use of sessions. They import no other file of this folder.
import type { Query } from '../query/query';
import { RESERVED } from './contents';
import type { SessionContext } from './context';
import { copyJson } from './json';
import * as logins from './login';
import { CONTEXT, Session } from './session';
import type { SessionStore } from './store';
import { CookieStore } from './stores/cookie';
import { changeValue, readValue, updateValue } from './values';

export { normalizeAddress } from './address';
export { isGone, messageOf, SessionError } from './errors';
export type { Json } from './json';
export { updateRecord } from './records';
export type { SessionData } from './session';
export { type Awaitable, now } from './store';
export { copyJson, type Session, type SessionStore };

/** A session, whatever the type of its values. */
export type AnySession = Pick<Session, 'id' | 'isNew' | 'flush' | 'regenerate' | 'delete'>;

export function asSession(session: AnySession): Session {
  if (session instanceof Session) return session as Session;
  throw new TypeError('Expected a session: pass what `await sessions.open(q)` returns');
}

const contextOf = (session: AnySession): SessionContext => asSession(session)[CONTEXT];

export const queryOf = (session: AnySession): Query => contextOf(session).query;

export const isReadOnly = (session: AnySession): boolean => contextOf(session).settings.readOnly;

export const storeLogin = (session: AnySession, login: logins.LoginChange): Promise<void> =>
  logins.storeLogin(contextOf(session), login);

export const revokeLogin = (session: AnySession): Promise<void> => logins.revokeLogin(contextOf(session));

/** Tells a login in this request which form it came from. `form` is a digest of the CSRF token that has passed. */
export const noteForm = (session: AnySession, form: string): void => void (contextOf(session).form = form);

export const isLoginForm = (session: AnySession, form: string): boolean => logins.isLoginForm(contextOf(session), form);

export const replacedIdOf = (session: AnySession): string | undefined => contextOf(session).replaced?.id;

/** Undefined when the server has nowhere to write: with a cookie store, or a read-only one. */
export function storeOf(session: AnySession): SessionStore | undefined {
  const { store, readOnly } = contextOf(session).settings;
  return readOnly || store instanceof CookieStore ? undefined : store;
}

/** A value that `param`, `clear`, `saveParam` and `loadParam` never see, here or in Perl. `undefined` clears it. */
export interface ReservedValue<T> {
  get(): T | undefined;
  set(value: T | undefined): void;
  /** Shows at once, and is applied again to the stored value at the next write. So `change` must be pure. */
  change(change: (value: T | undefined) => T | undefined): void;
  /** Like `session.update`. */
  update(change: (value: T | undefined) => T | undefined): Promise<T | undefined>;
}

export function reservedValue<T>(session: AnySession, name: string): ReservedValue<T> {
  // The key ends in the version of the stored form.
  const [context, key] = [contextOf(session), `${RESERVED}.${name}.v1`];
  return {
    get: () => readValue(context, key) as T | undefined,
    set(value) {
      const kept = value === undefined ? undefined : copyJson(value);
      changeValue(context, key, () => kept);
    },
    change: (change) => changeValue(context, key, change),
    update: (change) => updateValue(context, key, change),
  };
}
