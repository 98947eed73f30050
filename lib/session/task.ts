// Work on a store is written once, as a generator. It runs to its end at once if the store never makes it wait,
// which is what lets header() and process.exit() save a session. An async function could not.
import { messageOf, SessionError } from './errors';
import type { Awaitable } from './store';

export type Task<T> = Generator<PromiseLike<unknown>, T, unknown>;

const isThenable = <T>(value: T | PromiseLike<T>): value is PromiseLike<T> =>
  typeof (value as PromiseLike<T> | undefined)?.then === 'function';

/** The `await` of a task. */
export function* wait<T>(answer: T | PromiseLike<T>): Task<T> {
  return isThenable(answer) ? ((yield answer) as T) : answer;
}

export function run<T>(task: Task<T>, step = task.next()): Awaitable<T> {
  if (step.done) return step.value;
  return Promise.resolve(step.value).then(
    (value) => run(task, task.next(value)),
    (error: unknown) => run(task, task.throw(error)),
  );
}

/** Runs tasks one after another. */
export class TaskQueue {
  /** Resolves when the work that is queued now has ended, well or badly. */
  busy: Promise<void> | undefined;

  /** Gives undefined if the work is done already. */
  add(work: () => Task<void>): Promise<void> | undefined {
    const working = this.busy ? this.busy.then(() => run(work())) : run(work());
    if (!working) return undefined;
    const release = (): void => {
      if (this.busy === busy) this.busy = undefined;
    };
    const busy = (this.busy = working.then(release, release));
    return working;
  }
}

/** Calls a store. Drivers queue commands for as long as their server is away, hence the limit in seconds. */
export function* callStore<T>(call: () => Awaitable<T>, timeout: number): Task<T> {
  let timer: NodeJS.Timeout | undefined;
  try {
    const answer = call();
    if (!isThenable(answer)) return answer;
    const late = new Promise<never>((_, reject) => {
      const giveUp = (): void => reject(new Error(`no answer within ${timeout} s. The option timeout sets this limit`));
      if (timeout > 0) timer = setTimeout(giveUp, Math.min(timeout * 1000, 2 ** 31 - 1));
    });
    return yield* wait(Promise.race([answer, late]));
  } catch (cause) {
    if (cause instanceof SessionError) throw cause;
    // Paths and drivers' messages can hold an id, which is as good as a password to a reader of the log.
    const reason = messageOf(cause).replace(/[\da-f]{32}/g, '…');
    throw new SessionError('STORE_FAILED', `The session store failed: ${reason}`, { cause });
  } finally {
    clearTimeout(timer);
  }
}

const EAGER_ATTEMPTS = 16;
const MAX_ATTEMPTS = 300;

/** Comes after a write that lost to another. Each loss is someone's win, so the limit only stops a broken store. */
export function* backOff(attempt: number): Task<void> {
  if (attempt >= MAX_ATTEMPTS) {
    throw new SessionError('STORE_FAILED', `The session store refused ${MAX_ATTEMPTS} writes in a row as out of date`);
  }
  if (attempt < EAGER_ATTEMPTS) return;
  yield new Promise((resolve) => setTimeout(resolve, Math.random() * Math.min(attempt * 2, 200)));
}
