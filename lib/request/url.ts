import { type Dashed, type Flag, isOn, readNamed } from '../codec/named';
import { decodePath, percentEncode } from '../codec/percent';
import type { Fields } from '../codec/urlencoded';
import { copyFields, tryUrlencoded } from './parsed-request';
import { hostOf, protocolOf } from './origin';
import { formatQuery } from './query-string';
import type { Settings } from './settings';
import { queryStringOf, requestUriOf, type Variables } from './variables';

export interface UrlOptions extends Dashed {
  /** With the scheme and host: the default. It overrides `absolute` and `relative`. */
  full?: Flag;
  /** From the root: `/cgi-bin/order.cgi`. */
  absolute?: Flag;
  /** The script's name alone: `order.cgi`. */
  relative?: Flag;
  /** The scheme and host alone. */
  base?: Flag;
  /** Add the path info. */
  path?: Flag;
  pathInfo?: Flag;
  path_info?: Flag;
  /** Add the parameters as they are now. */
  query?: Flag;
  queryString?: Flag;
  query_string?: Flag;
  /** The address that the client asked for, before the web server rewrote it. Default: the Query's option `rewrite`. */
  rewrite?: Flag;
}

const KEYS = {
  full: 'full',
  absolute: 'absolute',
  relative: 'relative',
  base: 'base',
  path: 'path',
  pathinfo: 'path',
  query: 'query',
  querystring: 'query',
  rewrite: 'rewrite',
} as const;

/** The request as it came. */
interface UrlRequest {
  env: Variables;
  settings: Settings;
  parsed: { fields: Fields };
}

/** What the script may have changed since. */
export interface UrlSource {
  scriptName(): string;
  pathInfo(): string;
  queryString(): string;
}

/** Servers give paths decoded (RFC 3875 4.1.5). */
const escapePath = (path: string): string => percentEncode(path, /[^\w.~/:;&+=-]+/g);

/** IIS puts the script's name before the path info. */
function givenPathInfo({ PATH_INFO: path = '', SCRIPT_NAME: name = '', SERVER_SOFTWARE: server }: Variables): string {
  return server?.includes('IIS') && `${path}/`.startsWith(`${name}/`) ? path.slice(name.length) : path;
}

/** The path and the query that the client sent, still escaped. Not every server passes them on. */
export function askedFor(env: Variables): { path: string; query: string } | undefined {
  const uri = requestUriOf(env);
  if (!uri) return undefined;
  const [path = '', query = ''] = uri.replace(/^https?:\/\/[^/?]*/i, '').split(/\?(.*)/s);
  return { path, query };
}

/** The path that the client sent, still escaped, in two: up to the path info, and the path info if it ends in that. */
function splitRequestUri(env: Variables, charset: string | undefined): [string, string] | undefined {
  const path = askedFor(env)?.path;
  if (path === undefined) return undefined;
  const pathInfo = givenPathInfo(env);
  // Most servers make one slash of several.
  for (const segments of [path.split('/'), path.split(/\/+/)]) {
    const start = Math.max(segments.length - pathInfo.split('/').length + 1, 1);
    const tail = ['', ...segments.slice(start)].join('/');
    if (decodePath(tail) === pathInfo || decodePath(tail, charset) === pathInfo) {
      return [segments.slice(0, start).join('/'), tail];
    }
  }
  return [path, ''];
}

export function pathInfoOf(env: Variables, charset: string | undefined): string {
  // A server that passes text, and not bytes, has had to guess the charset. The URI still has the bytes.
  const escaped = charset === undefined ? undefined : splitRequestUri(env, charset)?.[1];
  return escaped ? decodePath(escaped, charset) : givenPathInfo(env);
}

/** The script's path and the path info for a URL, as the server sees them. */
function ownPaths(source: UrlSource, withPath: boolean): [script: string, extra: string] {
  const script = escapePath(source.scriptName()).replace(/^[^/]/, '/$&');
  const extra = withPath ? escapePath(source.pathInfo()) : '';
  return [extra === '' ? script : script.replace(/\/$/, ''), extra];
}

/** The same as the client sees them, where that can be known. */
function askedPaths({ env, settings }: UrlRequest, source: UrlSource, withPath: boolean): [string, string] | undefined {
  const [start, tail] = splitRequestUri(env, settings.charset) ?? [];
  if (start === undefined) return undefined;
  const script = percentEncode(start, /[^\w.~/:;&+=%-]+/g);
  if (!withPath) return [script, ''];
  if (tail !== '') return [script, escapePath(source.pathInfo())];
  if (source.pathInfo() === pathInfoOf(env, settings.charset)) return [script, ''];
  // Where a rule has made the path info up, only the script's own address can carry another.
  return givenPathInfo(env) === '' ? [script.replace(/\/$/, ''), escapePath(source.pathInfo())] : undefined;
}

/** The parameters without those that a rule added, since it will add them again. */
function askedQuery({ env, settings, parsed }: UrlRequest): string {
  const drop = (from: Fields, others: Fields): Fields => {
    for (const [name, values] of others) {
      const kept = from.get(name) ?? [];
      for (const value of values) if (kept.includes(value)) kept.splice(kept.indexOf(value), 1);
      if (kept.length === 0) from.delete(name);
    }
    return from;
  };
  const read = (query: string): Fields => tryUrlencoded(query, settings).fields;
  const added = drop(read(queryStringOf(env)), read(askedFor(env)!.query));
  return formatQuery(drop(copyFields(parsed.fields), added), settings);
}

export function buildUrl(request: UrlRequest, source: UrlSource, options: UrlOptions): string {
  const { env, settings } = request;
  const want = readNamed<UrlOptions>('url()', options, KEYS);
  const { name, port } = hostOf(env);
  const base = `${protocolOf(env)}://${name}${port}`;
  if (isOn(want.base)) return base;

  const asked = isOn(want.rewrite ?? settings.rewrite) ? askedPaths(request, source, isOn(want.path)) : undefined;
  const [script, extra] = asked ?? ownPaths(source, isOn(want.path));
  const pairs = !isOn(want.query) ? '' : asked && settings.rewrite ? askedQuery(request) : source.queryString();
  // As in Perl, a URL escapes more than queryString() does, which keeps it whole in quotes and brackets.
  const query = percentEncode(pairs, /[!'()*]/g);
  const path = script + extra;
  let url: string;
  if (isOn(want.full) || !(isOn(want.relative) || isOn(want.absolute))) {
    url = base + (path.startsWith('/') ? path : `/${path}`);
  } else {
    url = isOn(want.relative) ? path.slice(script.lastIndexOf('/') + 1) : path || '/';
    // Two slashes would start a host's name, and a colon in the first segment would end a scheme.
    url = url.replace(/^\/\//, '/.//').replace(/^[^/]*:/, './$&');
  }
  return query === '' ? url : `${url}?${query}`;
}

/** The query that the request came with, still escaped: under `rewrite` the client's, and otherwise the server's. */
export function sentQuery({ env, settings }: UrlRequest): string {
  return (settings.rewrite ? askedFor(env)?.query : undefined) ?? env.QUERY_STRING ?? '';
}
