import { type QueryOptions, resolveSettings } from '../request/settings';
import type { RequestSource } from '../request/streams';
import { addAliases, ALIASES } from './aliases';
import { initialState } from './init';
import { CgiLibMethods } from './methods/cgi-lib';
import type { ParamValue } from './methods/parameters';
import { STATE, State } from './state';
import { lazy } from '../system/lazy';

const loadStreams = lazy(() => require('../request/streams') as typeof import('../request/streams'));

/** What a Query can be made from, besides the request. An iterator is a reader from `readFormLog`. */
export type QueryInit =
  | string
  | Readonly<Record<string, ParamValue>>
  | ReadonlyMap<string, ParamValue>
  | URLSearchParams
  | Query
  | Iterator<Query>;

type PerlSpellings = { [Alias in keyof typeof ALIASES]: CgiLibMethods[(typeof ALIASES)[Alias]] };

// Each file in methods/ adds one topic to the class before it, and CgiLibMethods is the last.
addAliases(CgiLibMethods.prototype, ALIASES);
const Methods = CgiLibMethods as new (state: never) => CgiLibMethods & PerlSpellings;

/**
 * A request's parameters, uploads, cookies and variables, and the means to answer it.
 * @example
 * const q = new Query();
 * q.print(q.header('text/plain'), 'Hello, ', q.param('name') ?? 'stranger');
 */
export class Query extends Methods {
  /** With no `init` it reads this CGI request, synchronously, or the command line when there is no web server. */
  constructor(init?: QueryInit, options?: QueryOptions) {
    super(initialState(init, options) as never);
    const state = this[STATE];
    // A copy inherits its error, which was reported once already.
    if (state.form.error && state.ownsUploads) state.report(state.form.error);
  }

  /**
   * This CGI request, read with options.
   * @example const q = Query.fromEnv({ uploads: true, postMax: 5_000_000 });
   */
  static fromEnv(options?: QueryOptions): Query {
    return new this(undefined, options);
  }

  /**
   * Reads a request whose body is a stream. Dispose of the Query to close its uploads.
   * @example using q = await Query.fromRequest(request, { uploads: true });
   */
  static async fromRequest(source: RequestSource, options?: QueryOptions): Promise<Query> {
    const settings = resolveSettings(options);
    const { openRequest, readStreamRequest } = loadStreams();
    const request = openRequest(source);
    return new this(new State(settings, await readStreamRequest(request, settings), request.env) as never);
  }
}

/** @internal A Query for a form that a host or a log reader has read. */
export function queryFor(state: State): Query {
  return new Query(state as never);
}
