import { checkOptions, readCount, readSeconds, type Span } from '../codec/options';
import type { Query } from '../query/query';
import { now, type SessionStore, updateRecord } from '../session/extension';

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
  /** The client's address, for a site behind a proxy. Default: REMOTE_ADDR. */
  address?: (q: Query) => string | undefined;
  /** Where the counts are kept. Default: the session's store. */
  store?: SessionStore;
}

/** `retryAfter` is in seconds. */
export type Admission = { retryAfter: number } | { succeeded(): Promise<void> };

type Count = [failures: number, until: number];

/** A database may take `KIM`, `kím` and `kim ` for one name, so they must not each get their own attempts. */
const fold = (name: string): string => name.normalize('NFKD').replace(/\p{M}/gu, '').trim().toLowerCase();

/** One IPv6 client has a whole /64 to choose addresses from. */
function networkOf(address: string): string {
  const url = `http://[${address.replace(/%.*/s, '')}]`;
  if (/^::ffff:[\d.]+$/i.test(address) || !URL.canParse(url)) return address.replace(/^::ffff:/i, '');
  const halves = new URL(url).hostname.slice(1, -1).split('::');
  const [head = [], tail = []] = halves.map((half) => half.split(':').filter(Boolean));
  return [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail].slice(0, 4).join(':');
}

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

  /** Counts an attempt as failed before its password is checked, so that parallel ones cannot pass a limit. */
  async admit(store: SessionStore, q: Query, realm: string, name: string): Promise<Admission> {
    const address = networkOf(this.#address?.(q) || q.remoteAddr());
    const key = (...parts: string[]): string => JSON.stringify(['auth.throttle.v1', ...parts]);
    const [byAddress, byBoth, byName] = [key(address), key(realm, fold(name), address), key(realm, fold(name))];
    const { perAddress, attempts, perName } = this.#limits;

    const counted: string[] = [];
    for (const [record, limit] of Object.entries({ [byAddress]: perAddress, [byBoth]: attempts, [byName]: perName })) {
      const retryAfter = await this.#count(store, record, limit);
      if (retryAfter > 0) {
        // A refused attempt is no guess. If it counted, one address could lock a user out everywhere.
        await this.#takeBack(store, counted);
        return { retryAfter };
      }
      counted.push(record);
    }
    return {
      succeeded: async () => {
        await this.#change(store, byBoth, () => undefined);
        // A login to an account of one's own must not wipe out the guesses at others.
        await this.#takeBack(store, [byAddress, byName]);
      },
    };
  }

  /** Gives the seconds to wait, or 0 if the attempt was counted. */
  async #count(store: SessionStore, record: string, limit: number): Promise<number> {
    let wait = 0;
    await this.#change(store, record, ([failures, until] = [0, Math.floor(now()) + this.#seconds]) => {
      wait = failures < limit ? 0 : Math.max(Math.ceil(until - now()), 1);
      return [wait > 0 ? failures : failures + 1, until];
    });
    return wait;
  }

  async #takeBack(store: SessionStore, records: readonly string[]): Promise<void> {
    for (const record of records) {
      await this.#change(store, record, (count) => (count && count[0] > 1 ? [count[0] - 1, count[1]] : undefined));
    }
  }

  async #change(store: SessionStore, record: string, change: (count?: Count) => Count | undefined): Promise<void> {
    await updateRecord<Count>(store, record, this.#seconds, (count) =>
      change(count && count[1] > now() ? count : undefined),
    );
  }
}
