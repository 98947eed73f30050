// What cgi-simple/flow and cgi-simple/auth may do with a session, and a script may not.
import type { Query } from '../query/query';
import { decodeContents, emptyContents, encodeContents, RESERVED } from './contents';
import { recordId } from './ids';
import { copyJson } from './json';
import { type Session, VISIT } from './session';
import { DEFAULT_TIMEOUT } from './settings';
import { ask, backOff, run, type Steps } from './steps';
import type { SessionStore } from './store';
import { CookieStore } from './stores/cookie';
import { changeValue, readValue, updateValue } from './values';

export const queryOf = <Data extends object>(session: Session<Data>): Query => session[VISIT].query;

export const isReadOnly = (session: Session): boolean => session[VISIT].settings.readOnly;

/** Starts a new session that holds what this one does, for when a parallel request has ended its id. */
export async function startAnew(session: Session): Promise<void> {
  const kept = structuredClone(session[VISIT].contents);
  await session.delete();
  session[VISIT].change((contents) => Object.assign(contents, structuredClone(kept)), true);
}

/** Undefined when the server has nowhere to write: with a cookie store, or a read-only one. */
export function storeOf<Data extends object>(session: Session<Data>): SessionStore | undefined {
  const { store, readOnly } = session[VISIT].settings;
  return readOnly || store instanceof CookieStore ? undefined : store;
}

/** A value that `param`, `clear`, `saveParam` and `loadParam` never see, here or in Perl. `undefined` clears it. */
export interface Slot<T> {
  get(): T | undefined;
  set(value: T | undefined): void;
  /** Shows at once, and is applied again to the stored value at the next write. So `change` must be pure. */
  change(change: (value: T | undefined) => T | undefined): void;
  /** Like `session.update`. */
  update(change: (value: T | undefined) => T | undefined): Promise<T | undefined>;
}

export function slot<T, Data extends object = object>(session: Session<Data>, name: string): Slot<T> {
  const [visit, key] = [session[VISIT], `${RESERVED}.${name}`];
  return {
    get: () => readValue(visit, key) as T | undefined,
    set(value) {
      const kept = value === undefined ? undefined : copyJson(value);
      changeValue(visit, key, () => kept);
    },
    change: (change) => changeValue(visit, key, change),
    update: (change) => updateValue(visit, key, change),
  };
}

/**
 * Atomically changes a value that belongs to no session, such as a count of failed logins, and gives it. It lasts
 * `seconds` from its last change. `undefined` removes it, and the same value again writes nothing.
 */
export async function updateRecord<T>(
  store: SessionStore,
  name: string,
  seconds: number,
  change: (value: T | undefined) => T | undefined,
): Promise<T | undefined> {
  const id = recordId(name);
  function* steps(): Steps<T | undefined> {
    for (let attempt = 1; ; attempt++) {
      const stored = yield* ask(() => store.read(id), DEFAULT_TIMEOUT);
      const value = stored && decodeContents(stored).values.get('value');
      const before = JSON.stringify(value);
      const after = change(value as T | undefined);
      if (JSON.stringify(after) === before) return after;
      const contents = emptyContents(seconds);
      if (after !== undefined) contents.values.set('value', copyJson(after));
      const commit = (): ReturnType<SessionStore['write']> =>
        after === undefined ? store.remove(id, stored!) : store.write(id, encodeContents(contents), stored);
      if (yield* ask(commit, DEFAULT_TIMEOUT)) return after;
      yield* backOff(attempt);
    }
  }
  return run(steps());
}
