import { toText, toTexts } from '../codec/named';
import { copyFields, tryUrlencoded } from '../request/form';
import { looksLikeOptions, type QueryOptions, resolveSettings } from '../request/settings';
import { stdinListens } from '../request/stdin';
import { processVariables, readProcessRequest } from '../request/this-process';
import { ParameterMethods, storeValues } from './methods/parameters';
import { standardOutput } from '../response/output';
import { noRequestHere, scope } from './scope';
import { STATE, State } from './state';

function fromThisProcess(options: QueryOptions | undefined): State {
  // A process that cgi-fcgi starts inherits its first request's variables, so they prove nothing.
  if (scope.resident || scope.current?.getStore() || stdinListens() === true) throw noRequestHere('new Query()');
  const settings = resolveSettings(options);
  const env = processVariables();
  standardOutput.claim();
  return new State(settings, readProcessRequest(env, settings), env);
}

function fromOther(other: State, options: QueryOptions | undefined): State {
  const form = { ...other.form, fields: copyFields(other.form.fields) };
  const state = new State(resolveSettings(options, other.settings), form, other.env, other.output);
  const { pathInfo, charset, pragmaNoCache, expiresNow, queryStringAdded } = other;
  // The hooks are shared, so that the copy's header sends the session's cookie too.
  const cookieHooks = (other.cookieHooks ??= []);
  const sendHooks = (other.sendHooks ??= []);
  state.defaultHeaders = other.defaultHeaders ??= new Map();
  return Object.assign(
    state,
    { pathInfo, pragmaNoCache, expiresNow, queryStringAdded, cookieHooks, sendHooks },
    {
      charset: options?.charset ?? charset,
      ownsUploads: false,
    },
  );
}

function fromReader(reader: Iterator<unknown>, options: QueryOptions | undefined): State {
  const step = reader.next();
  if (step.done) return new State(resolveSettings(options), { fields: new Map() });
  if (!(step.value instanceof ParameterMethods)) throw new TypeError('A reader for a Query comes from readFormLog()');
  return new State(resolveSettings(options), step.value[STATE].form);
}

function fromEntries(entries: Iterable<[unknown, unknown]>, options: QueryOptions | undefined): State {
  const state = new State(resolveSettings(options), { fields: new Map() });
  for (const [name, values] of entries) storeValues(state, state.form.fields, toText(name), toTexts(values), false);
  return state;
}

/** The state for each form of Query's constructor. */
export function initialState(init: unknown, options: QueryOptions | undefined): State {
  if (init instanceof State) return init;
  if (typeof init === 'string') {
    const settings = resolveSettings(options);
    return new State(settings, tryUrlencoded(init, settings));
  }
  if (init === undefined) return fromThisProcess(options);
  if (init instanceof ParameterMethods) return fromOther(init[STATE], options);
  if (typeof init === 'object' && init !== null) {
    if (init instanceof Map || init instanceof URLSearchParams) return fromEntries(init, options);
    if (typeof (init as Iterator<unknown>).next === 'function') return fromReader(init as Iterator<unknown>, options);
    const prototype: unknown = Object.getPrototypeOf(init);
    if (options === undefined && looksLikeOptions(init as Record<string, unknown>)) {
      throw new TypeError('new Query(object) takes parameters; to read the request with options, use Query.fromEnv');
    }
    if (prototype === null || Object.getPrototypeOf(prototype) === null)
      return fromEntries(Object.entries(init), options);
  }
  throw new TypeError('new Query() takes a query string, an object, URLSearchParams, a Query or readFormLog(file)');
}
