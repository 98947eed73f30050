import type { SessionStore } from './store';
import { CookieStore } from './stores/cookie';
import { parallelTests, sessionTests } from './suite/session-tests';
import { storeTests } from './suite/store-tests';

export interface StoreCheck {
  title: string;
  /** Rejects if the store fails the check. */
  run: () => Promise<void>;
}

/**
 * The checks that every session store must pass, for any test runner. Run them one at a time. They leave sessions
 * in the store and prune it, so give them one of their own.
 * @example for (const { title, run } of storeSuite(myStore())) test(title, run);
 */
export function storeSuite(store: SessionStore | CookieStore): StoreCheck[] {
  const onServer = store instanceof CookieStore ? {} : { ...storeTests(store), ...parallelTests(store) };
  return Object.entries({ ...sessionTests(store), ...onServer }).map(([title, run]) => ({ title, run }));
}
