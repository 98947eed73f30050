import { checkOptions, readCount, readSeconds, type Span } from '../codec/options';
import { digest } from '../flow/secrets';
import type { Query } from '../query/query';
import { normalizeAddress, now, type SessionStore, updateRecord } from '../session/extension';
import type { StoredUser } from './users/source';

/** How many failed logins are allowed within `window`. */
export interface ThrottleOptions {
  /** For one name from one address. Default 5. */
  attempts?: number;
  /** For one name from anywhere. Default 50. */
  perName?: number;
  /** For one address, whatever the names. Default 50. */
  perAddress?: number;
  /** How long a count lasts, from its first failure. Default `'+15m'`. */
  window?: Span;
  /** The client's address. Default `q.remoteAddr()`, which follows `trustProxy`. */
  address?: (q: Query) => string | undefined;
  /** Where the counts are kept. Default: the session's store. */
  store?: SessionStore;
}

/** One try to log in as someone. */
export interface Attempt {
  /**
   * Counts it as failed before its password is checked, so that parallel ones cannot pass a limit. Gives 0, or the
   * seconds to wait.
   */
  count(): Promise<number>;
  succeeded(): Promise<void>;
  /** Forgets this user's failures from this address. */
  clearFailures(): Promise<void>;
}

interface Account {
  realm: string;
  name: string;
  user: StoredUser | undefined;
}

/**
 * Names that look alike share a count, whether they exist or not, so that it does not tell who exists.
 * `byUser` has the part of `failures` that was aimed at each real user. One user's part does not hinder another.
 */
type Count = [failures: number, until: number, byUser?: Record<string, number>];

/** A database may take `KIM`, `kím` and `kim ` for one name, so they must not each get their own attempts. */
const fold = (name: string): string => name.normalize('NFKD').replace(/\p{M}/gu, '').trim().toLowerCase();

/** With a new password a user has a new tag, and so leaves the guesses at the old one behind. */
const tagOf = ({ name, passwordHash }: StoredUser): string =>
  digest('sha256', JSON.stringify([name, passwordHash])).toString('hex', 0, 8);

const failuresOfOthers = ([, , byUser = {}]: Count, tag: string | undefined): number =>
  Object.entries(byUser).reduce((sum, [other, failures]) => sum + (other === tag ? 0 : failures), 0);

function add([failures, until, byUser]: Count, step: number, tag: string | undefined): Count | undefined {
  if (failures + step <= 0) return undefined;
  if (tag !== undefined) byUser = { ...byUser, [tag]: Math.max((byUser?.[tag] ?? 0) + step, 0) };
  return byUser ? [failures + step, until, byUser] : [failures + step, until];
}

/** One IPv6 client has a whole /64 to choose addresses from. */
const networkOf = (address: string): string => normalizeAddress(address).replace(/^((?:\w+:){3}\w+)(?::\w+){4}$/, '$1');

export class Throttle {
  readonly store: SessionStore | undefined;
  readonly #limits: Record<'attempts' | 'perName' | 'perAddress', number>;
  readonly #seconds: number;
  readonly #address: ThrottleOptions['address'];

  constructor(options: ThrottleOptions) {
    checkOptions("createAuth()'s throttle", options, {
      attempts: 'number',
      perName: 'number',
      perAddress: 'number',
      window: 'number|string',
      address: 'function',
      store: 'object',
    });
    const { attempts = 5, perName = 50, perAddress = 50, window = '+15m' } = options;
    this.#limits = {
      attempts: readCount('attempts', attempts),
      perName: readCount('perName', perName),
      perAddress: readCount('perAddress', perAddress),
    };
    this.#seconds = readSeconds('window', window);
    this.#address = options.address;
    this.store = options.store;
  }

  attempt(store: SessionStore, q: Query, { realm, name, user }: Account): Attempt {
    const address = networkOf(this.#address?.(q) || q.remoteAddr());
    const tag = user && tagOf(user);
    const { perAddress, attempts, perName } = this.#limits;
    const byAddress = { key: [address], limit: perAddress, tag: undefined };
    const byBoth = { key: [realm, fold(name), address], limit: attempts, tag };
    const byName = { key: [realm, fold(name)], limit: perName, tag };
    type Counter = typeof byName;

    const change = async ({ key }: Counter, next: (count: Count) => Count | undefined): Promise<void> => {
      await updateRecord<Count>(store, JSON.stringify(['auth.throttle.v1', ...key]), this.#seconds, (count) =>
        next(count && count[1] > now() ? count : [0, Math.floor(now()) + this.#seconds]),
      );
    };

    async function takeBack(counters: readonly Counter[]): Promise<void> {
      for (const counter of counters) await change(counter, (count) => add(count, -1, counter.tag));
    }

    async function count(): Promise<number> {
      const counters = [byAddress, byBoth, byName];
      for (const [index, counter] of counters.entries()) {
        let wait = 0;
        await change(counter, (count) => {
          // Only a hash shows that two names are two users. A directory server may take both for one.
          const failures = count[0] - (user?.passwordHash ? failuresOfOthers(count, counter.tag) : 0);
          wait = failures < counter.limit ? 0 : Math.max(Math.ceil(count[1] - now()), 1);
          return wait > 0 ? count : add(count, 1, counter.tag);
        });
        if (wait === 0) continue;
        // A refused attempt is no guess. If it counted, one address could lock a user out everywhere.
        await takeBack(counters.slice(0, index));
        return wait;
      }
      return 0;
    }

    const clearFailures = (): Promise<void> =>
      change(byBoth, (count) => add(count, failuresOfOthers(count, tag) - count[0], tag));

    // A login to an account of one's own must not wipe out the guesses at others.
    return { count, clearFailures, succeeded: () => clearFailures().then(() => takeBack([byAddress, byName])) };
  }
}
