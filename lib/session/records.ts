import { decodeContents, emptyContents, encodeContents } from './contents';
import { recordId } from './ids';
import { copyJson } from './json';
import { DEFAULT_TIMEOUT } from './settings';
import type { SessionStore } from './store';
import { backOff, callStore, run, type Task } from './task';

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
  function* task(): Task<T | undefined> {
    for (let attempt = 1; ; attempt++) {
      const stored = yield* callStore(() => store.read(id), DEFAULT_TIMEOUT);
      const value = stored && decodeContents(stored).values.get('value');
      const before = JSON.stringify(value);
      const after = change(value as T | undefined);
      if (JSON.stringify(after) === before) return after;
      const contents = emptyContents(seconds);
      if (after !== undefined) contents.values.set('value', copyJson(after));
      const commit = (): ReturnType<SessionStore['write']> =>
        after === undefined ? store.remove(id, stored!) : store.write(id, encodeContents(contents), stored);
      if (yield* callStore(commit, DEFAULT_TIMEOUT)) return after;
      yield* backOff(attempt);
    }
  }
  return run(task());
}
