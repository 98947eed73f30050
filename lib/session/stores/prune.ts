import { errorCode } from '../../errors';
import { messageOf, SessionError } from '../errors';
import type { Task } from '../task';

/** Whether an error is about one session, so that work on the others can go on. */
export const concernsOneSession = (error: unknown): boolean =>
  ['CORRUPT', 'EACCES', 'EPERM', 'EISDIR'].includes(errorCode(error) ?? '');

/** Counts what `removeIfExpired` removes. One bad session must not keep the rest, so it is reported last. */
export function* pruneEach(
  kind: 'files' | 'rows',
  ids: Iterable<string>,
  removeIfExpired: (id: string) => Task<boolean>,
): Task<number> {
  let [removed, left] = [0, 0];
  let first: { id: string; error: unknown } | undefined;
  for (const id of ids) {
    try {
      if (yield* removeIfExpired(id)) removed++;
    } catch (error) {
      if (!concernsOneSession(error)) throw error;
      first ??= { id, error };
      left++;
    }
  }
  if (!first) return removed;
  const isCorrupt = first.error instanceof SessionError;
  const reason = isCorrupt ? messageOf(first.error) : errorCode(first.error);
  throw new SessionError(
    isCorrupt ? 'CORRUPT' : 'STORE_FAILED',
    `Expired sessions removed: ${removed}. Unreadable ${kind} left: ${left}, such as ${first.id.slice(0, 8)}… (${reason})`,
  );
}
