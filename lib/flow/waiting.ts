// The second request of a double click waits for the first, whose answer the browser has given up on.
import type { Query } from '../query/query';
import { now } from '../session/extension';
import { answerPlainly } from './responses';

/** How long a request's claim on a piece of work lasts, if its process dies. Web servers end a script sooner. */
export const CLAIM_SECONDS = 600;

const [WAIT_SECONDS, POLL_MS] = [30, 50];

/** Tries `isOurTurn` until it gives true. If that takes too long, it answers the request and gives false. */
export async function waitForTurn(q: Query, isOurTurn: () => Promise<boolean>): Promise<boolean> {
  const deadline = now() + WAIT_SECONDS;
  while (!(await isOurTurn())) {
    if (now() >= deadline) {
      answerPlainly(
        q,
        409,
        'you sent this form before, and it is not finished yet. Reload this page in a few minutes.',
      );
      return false;
    }
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
  return true;
}
