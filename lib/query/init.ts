// The request and response behind each form of Query's constructor.
import { toText, toTexts } from '../codec/named';
import { CgiRequest } from '../request/cgi-request';
import { copyFields, type ParsedRequest, tryUrlencoded } from '../request/parsed-request';
import { storeValues } from '../request/parameters';
import { noRequestHere, scope } from '../request/scope';
import { looksLikeOptions, type QueryOptions, resolveSettings, type Settings } from '../request/settings';
import { stdinListens } from '../request/stdin';
import { processVariables, readProcessRequest } from '../request/this-process';
import { CgiResponse } from '../response/cgi-response';
import { answerUncaught, showsErrors } from '../response/failure';
import { standardOutput } from '../response/output';

/** The keys under which a Query keeps them. */
export const REQUEST = Symbol('request');
export const RESPONSE = Symbol('response');

const responseOf = (value: unknown): CgiResponse | undefined =>
  (value as { [RESPONSE]?: CgiResponse } | null)?.[RESPONSE];

function fromThisProcess(settings: Settings): CgiResponse {
  // A process that cgi-fcgi starts inherits its first request's variables, so they prove nothing.
  if (scope.resident || scope.current?.getStore() || stdinListens() === true) throw noRequestHere('new Query()');
  const env = processVariables(settings.charset);
  standardOutput.claim();
  const response = new CgiResponse((scope.bare = new CgiRequest(settings, readProcessRequest(env, settings), env)));
  const willThrow = settings.onError === 'throw' && response.request.refusal;
  if (willThrow || showsErrors(settings.showErrors)) answerUncaught(response);
  return response;
}

function copy(other: CgiResponse, options: QueryOptions | undefined): CgiResponse {
  const { settings, parsed, env, log, pathInfo, mayAddQueryString } = other.request;
  const request = new CgiRequest(
    resolveSettings(options, settings),
    { ...parsed, fields: copyFields(parsed.fields) },
    env,
    log,
  );
  Object.assign(request, { pathInfo, mayAddQueryString, isCopy: true });
  const { pragmaNoCache, expiresNow } = other;
  const charset = options?.charset ?? other.charset;
  // The hooks are shared, so that the copy's header sends the session's cookie too.
  return Object.assign(new CgiResponse(request, other.output), {
    pragmaNoCache,
    expiresNow,
    charset,
    hooks: other.openHooks(),
  });
}

function nextRecord(reader: Iterator<unknown>): ParsedRequest {
  const step = reader.next();
  const parsed = step.done ? { fields: new Map() } : responseOf(step.value)?.request.parsed;
  if (!parsed) throw new TypeError('new Query() accepts an iterator only if it comes from readFormLog()');
  return parsed;
}

function fromEntries(entries: Iterable<[unknown, unknown]>, settings: Settings): ParsedRequest {
  const parsed: ParsedRequest = { fields: new Map() };
  for (const [name, values] of entries) storeValues(parsed.fields, settings, toText(name), toTexts(values), false);
  return parsed;
}

function parseInit(init: unknown, settings: Settings, hasOptions: boolean): ParsedRequest {
  if (typeof init === 'string') return tryUrlencoded(init, settings);
  if (typeof init === 'object' && init !== null) {
    if (init instanceof Map || init instanceof URLSearchParams) return fromEntries(init, settings);
    if (typeof (init as Iterator<unknown>).next === 'function') return nextRecord(init as Iterator<unknown>);
    const prototype: unknown = Object.getPrototypeOf(init);
    if (!hasOptions && looksLikeOptions(init as Record<string, unknown>)) {
      throw new TypeError('new Query(object) takes parameters; to read the request with options, use Query.fromEnv');
    }
    if (prototype === null || Object.getPrototypeOf(prototype) === null)
      return fromEntries(Object.entries(init), settings);
  }
  throw new TypeError('new Query() takes a query string, an object, URLSearchParams, a Query or readFormLog(file)');
}

export function initialResponse(init: unknown, options: QueryOptions | undefined): CgiResponse {
  const other = typeof init === 'object' ? responseOf(init) : undefined;
  if (other) return copy(other, options);
  const settings = resolveSettings(options);
  if (init === undefined) return fromThisProcess(settings);
  return new CgiResponse(new CgiRequest(settings, parseInit(init, settings, options !== undefined)));
}
