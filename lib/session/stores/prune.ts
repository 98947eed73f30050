import { SessionError } from '../errors';
import type { Steps } from '../steps';

/** Counts the files that `removeIfExpired` removes. One bad file must not keep the rest, so it is reported last. */
export function* pruneFiles(ids: Iterable<string>, removeIfExpired: (id: string) => Steps<boolean>): Steps<number> {
  const unreadable: string[] = [];
  let removed = 0;
  for (const id of ids) {
    try {
      if (yield* removeIfExpired(id)) removed++;
    } catch (error) {
      if (!(error instanceof SessionError)) throw error;
      unreadable.push(id);
    }
  }
  if (unreadable.length === 0) return removed;
  const left = `${unreadable.length}, such as the one whose id starts with ${unreadable[0]!.slice(0, 8)}`;
  throw new SessionError('CORRUPT', `Expired sessions removed: ${removed}. Unreadable files left: ${left}`);
}
