/** What a store keeps under an id. */
export interface StoredSession {
  /** A JSON object, as text. Sessions write it in ASCII. */
  readonly data: string;
  /** Whole seconds since 1970. From then on the session counts as absent. Undefined for never. */
  readonly expires?: number | undefined;
}

/** A result, or a promise of it. A store that answers at once can save a session even in `process.exit()`. */
export type Awaitable<T> = T | Promise<T>;

/**
 * Where sessions are kept. Unknown or expired means "not found"; any fault must throw.
 * `storeSuite` in `cgi-simple/session/suite` checks a store.
 */
export interface SessionStore {
  read(id: string): Awaitable<StoredSession | undefined>;
  /**
   * In one atomic step: if the id holds the `data` of `expected`, or nothing when that is undefined, stores `next`
   * and gives true. Otherwise it changes nothing and gives false.
   */
  write(id: string, next: StoredSession, expected: StoredSession | undefined): Awaitable<boolean>;
  /** Like `write`, but removes the session. */
  remove(id: string, expected: StoredSession): Awaitable<boolean>;
  /** The ids in any order, each once. It may include expired ones, and leave out those that start with `_`. */
  list(): Iterable<string> | AsyncIterable<string>;
  /** Removes what has expired, and gives how many that was. */
  prune(): Awaitable<number>;
  /** @internal New sessions note the client's address, for CGI::Session's `-ip_match`. */
  readonly keepsAddress?: boolean;
}

/** Seconds since 1970, with the fraction. */
export const now = (): number => Date.now() / 1000;

export const hasExpired = ({ expires }: Pick<StoredSession, 'expires'>): boolean =>
  expires !== undefined && expires <= now();

export const unlessExpired = (stored: StoredSession | undefined): StoredSession | undefined =>
  stored && !hasExpired(stored) ? stored : undefined;
