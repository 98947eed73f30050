import type { QueryOptions } from '../request/settings';
import { Query, type QueryInit } from './query';
import { scope } from '../request/scope';
import { REQUEST } from './init';

scope.tracked = true;

/** The request of a bare script, read at the first call. */
let bare: Query | undefined;

/** The Query behind the functions: the request that a host is running, or else this CGI request. */
export function currentQuery(): Query {
  const hosted = scope.current?.getStore()?.query;
  if (hosted instanceof Query) return hosted;
  if (!scope.resident) return (bare ??= new Query());
  throw new Error('cgi-simple/standard has no request here: import it before handle(), and call it inside the script');
}

/** Once the request is read, these follow its charset. They never read it themselves, as `configure` may be to come. */
const readQuery = (): Query | undefined => (bare || scope.current?.getStore() ? currentQuery() : undefined);
export const urlEncode: Query['urlEncode'] = (text) => (readQuery() ?? new Query('')).urlEncode(text);
export const urlDecode: Query['urlDecode'] = (text) => (readQuery() ?? new Query('')).urlDecode(text);

/**
 * Reads this CGI request with options. Call it before any other function; under a host, pass them to `handle`.
 * @example configure({ uploads: true });
 */
export function configure(options: QueryOptions): void {
  if (bare || scope.current?.getStore())
    throw new Error(
      'configure() comes too late: the request is already read. Call it first, or pass the options to handle()',
    );
  bare = Query.fromEnv(options);
}

/**
 * Replaces the current parameters: with a reader's next record, or with none at its end. Gives the Query.
 * @example restoreParameters(readFormLog('orders.log'));
 */
export function restoreParameters(init: QueryInit): Query {
  if (!bare && !scope.resident && !scope.current?.getStore()) return (bare = new Query(init));
  const q = currentQuery();
  const { fields } = new Query(init, q[REQUEST].settings)[REQUEST].parsed;
  q.deleteAll();
  for (const [name, values] of fields) q[REQUEST].parsed.fields.set(name, values);
  return q;
}

/** A function that calls this method on the current Query. */
export function forward<Name extends keyof Query>(name: Name): Query[Name] {
  const call = (...args: unknown[]): unknown => (currentQuery()[name] as (...args: unknown[]) => unknown)(...args);
  return call as Query[Name];
}
