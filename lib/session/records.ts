// A record is a value that belongs to no session, such as a count of failed logins. It shares the sessions' store.
import { decodeContents, emptyContents, encodeContents } from './contents';
import { recordId } from './ids';
import { copyJson } from './json';
import { DEFAULT_TIMEOUT } from './settings';
import type { SessionStore } from './store';
import { backOff, callStore, run, type Task } from './task';

/** `undefined` removes the record, and the same value again writes nothing. */
export type RecordChange<T> = (value: T | undefined) => T | undefined;

/** Atomically changes a record, and gives its value. It lasts `seconds` from its last change. */
export function* changeRecord<T>(
  { store, timeout }: { store: SessionStore; timeout: number },
  name: string,
  seconds: number,
  change: RecordChange<T>,
): Task<T | undefined> {
  const id = recordId(name);
  for (let attempt = 1; ; attempt++) {
    const stored = (yield* callStore(() => store.read(id), timeout)) ?? undefined;
    const value = stored && decodeContents(stored).values.get('value');
    const before = JSON.stringify(value);
    const after = change(value as T | undefined);
    if (JSON.stringify(after) === before) return after;
    const contents = emptyContents(seconds);
    if (after !== undefined) contents.values.set('value', copyJson(after));
    const commit = (): ReturnType<SessionStore['write']> =>
      after === undefined ? store.remove(id, stored!) : store.write(id, encodeContents(contents), stored);
    if (yield* callStore(commit, timeout)) return after;
    yield* backOff(attempt);
  }
}

export async function updateRecord<T>(
  store: SessionStore,
  name: string,
  seconds: number,
  change: RecordChange<T>,
): Promise<T | undefined> {
  return run(changeRecord({ store, timeout: DEFAULT_TIMEOUT }, name, seconds, change));
}
