import type { AsyncLocalStorage } from 'node:async_hooks';
import { loadAll } from '../system/lazy';
import type { Variables } from './variables';

interface CookieSource {
  readonly env: Variables;
  readonly cookies: Map<string, string[]>;
}

/** Facts about the process that the hosts, `new Query()` and `cgi-simple/standard` must agree on. */
export const scope: {
  /** The process serves many requests, so its variables and standard input belong to none of them. */
  resident: boolean;
  /** `cgi-simple/standard` is loaded. Only then do hosts pay for tracking the current request. */
  tracked: boolean;
  /** Holds what a host is running. */
  current: AsyncLocalStorage<{ query: object; request: CookieSource }> | undefined;
  /** The request that a bare script has read. */
  bare?: CookieSource;
  /** The variables of the request that a host began last. */
  latest?: Variables;
  /** Set by `cgi-simple/site`. Throws if a host must not run the script for a request with these variables. */
  checkRequest?: (env: Variables) => void;
} = { resident: false, tracked: false, current: undefined };

export function becomeResident(): void {
  scope.resident = true;
  loadAll();
}

export function noRequestHere(what: string): Error {
  return new Error(
    `${what} has no request to read under FastCGI or a host such as handle(): use the Query that is passed to your script's function`,
  );
}
