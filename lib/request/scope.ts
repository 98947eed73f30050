import type { AsyncLocalStorage } from 'node:async_hooks';
import { loadAll } from '../system/lazy';

/** Facts about the process that the hosts, `new Query()` and `cgi-simple/standard` must agree on. */
export const scope: {
  /** The process serves many requests, so its variables and standard input belong to none of them. */
  resident: boolean;
  /** `cgi-simple/standard` is loaded. Only then do hosts pay for tracking the current request. */
  tracked: boolean;
  /** Holds the Query that a host is running. */
  current: AsyncLocalStorage<{ rawCookie(): string }> | undefined;
} = { resident: false, tracked: false, current: undefined };

export function becomeResident(): void {
  scope.resident = true;
  loadAll();
}

export function noRequestHere(what: string): Error {
  return new Error(
    `${what} has no request to read in a resident process or under a host: use the Query that your script is given`,
  );
}
