import type { Awaitable } from '../../session/extension';

/** What every user has. A source may add fields of its own, which reach the script as they are. */
export interface User {
  /** The name as the source spells it. A session remembers this, so `find` must take it. */
  name: string;
  roles?: readonly string[];
  /** `false` refuses the user, also in the middle of a session. */
  active?: boolean;
}

/** A user as a source holds it: a plain object. The hash is taken off before a script sees it. */
export type StoredUser<U extends User = User> = U & { passwordHash?: string | null };

/**
 * Where users come from.
 * @example const users: UserSource = { find: (name) => database.userNamed(name) };
 */
export interface UserSource<U extends User = User> {
  /** The user of this name, or nothing. The name is whatever a visitor typed. */
  find(name: string): Awaitable<StoredUser<U> | null | undefined>;
  /** Stores a new hash, unless the stored one is no longer `oldHash`. `upgradeHashes` needs it. */
  replaceHash?(name: string, oldHash: string, newHash: string): Awaitable<void>;
  /** Tests a password in place of `passwordHash`, as by asking a directory server. Unknown names come here too. */
  checkPassword?(name: string, password: string): Awaitable<boolean>;
  /** Tests a role in place of `roles`. */
  hasRole?(user: U, role: string): Awaitable<boolean>;
}
