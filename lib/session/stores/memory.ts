import { isRecordId } from '../ids';
import { hasExpired, type SessionStore, type StoredSession, unlessExpired } from '../store';

const FIRST_SWEEP = 1000;

/**
 * Keeps sessions in this process, for tests and for a single resident process. It drops expired ones by itself.
 * @example const sessions = createSessions({ store: memoryStore() });
 */
export function memoryStore(): SessionStore {
  const sessions = new Map<string, StoredSession>();
  let sweepAt = FIRST_SWEEP;
  const read = (id: string): StoredSession | undefined => unlessExpired(sessions.get(id));

  function prune(): number {
    const before = sessions.size;
    for (const [id, stored] of sessions) if (hasExpired(stored)) sessions.delete(id);
    sweepAt = Math.max(FIRST_SWEEP, sessions.size * 2);
    return before - sessions.size;
  }

  return {
    read,
    write(id, next, expected) {
      if (read(id)?.data !== expected?.data) return false;
      if (sessions.size >= sweepAt) prune();
      sessions.set(id, next);
      return true;
    },
    remove: (id, expected) => read(id)?.data === expected.data && sessions.delete(id),
    list: () => [...sessions.keys()].filter((id) => !isRecordId(id)),
    prune,
  };
}
