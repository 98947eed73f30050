import { type Dashed, type Flag, isOn, readNamed } from '../codec/named';
import { decodePath, percentEncode } from '../codec/percent';
import type { Variables } from './variables';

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
  /** The address that the client asked for, before the web server rewrote it. As in CGI.pm, but off by default. */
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

export const AUTHORITY = /^(\[[\da-f:.]+\]|[\w.-]+)(:\d{1,5})?$/i;

export function protocolOf(env: Variables): 'http' | 'https' {
  const secure = /^(on|1)$/i.test(env.HTTPS ?? '') || (env.REQUEST_SCHEME ?? env.SERVER_PORT) === 'https';
  return secure || (env.SERVER_PORT === '443' && env.REQUEST_SCHEME === undefined) ? 'https' : 'http';
}

/** The client writes the Host header, and some servers copy it to SERVER_NAME, so each must look like a host. */
export function hostOf(env: Variables): { name: string; port: string } {
  const sent = AUTHORITY.exec(env.HTTP_HOST ?? '');
  if (sent) return { name: sent[1]!, port: sent[2] ?? '' };
  const own = env.SERVER_NAME ?? '';
  const name = AUTHORITY.exec(own)?.[1] ?? AUTHORITY.exec(`[${own}]`)?.[1] ?? 'localhost';
  const usual = protocolOf(env) === 'https' ? '443' : '80';
  return { name, port: env.SERVER_PORT && env.SERVER_PORT !== usual ? `:${env.SERVER_PORT}` : '' };
}

interface UrlSource {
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

/** The path that the client sent, still escaped, in two: up to the path info, and the path info if it ends in that. */
function splitRequestUri(env: Variables, charset: string | undefined): [string, string] | undefined {
  if (!env.REQUEST_URI) return undefined;
  const segments = env.REQUEST_URI.replace(/^https?:\/\/[^/?]*|\?.*/gis, '').split('/');
  const pathInfo = givenPathInfo(env);
  const start = Math.max(segments.length - pathInfo.split('/').length + 1, 1);
  const tail = ['', ...segments.slice(start)].join('/');
  const matches = decodePath(tail) === pathInfo || decodePath(tail, charset) === pathInfo;
  return matches ? [segments.slice(0, start).join('/'), tail] : [segments.join('/'), ''];
}

export function pathInfoOf(env: Variables, charset: string | undefined): string {
  // A server that passes text, and not bytes, has had to guess the charset. The URI still has the bytes.
  const escaped = charset === undefined ? undefined : splitRequestUri(env, charset)?.[1];
  return escaped ? decodePath(escaped, charset) : givenPathInfo(env);
}

export function buildUrl(env: Variables, charset: string | undefined, source: UrlSource, options: UrlOptions): string {
  const want = readNamed<UrlOptions>('url()', options, KEYS);
  const { name, port } = hostOf(env);
  const base = `${protocolOf(env)}://${name}${port}`;
  if (isOn(want.base)) return base;

  const asked = isOn(want.rewrite) ? splitRequestUri(env, charset)?.[0] : undefined;
  const script = asked === undefined ? escapePath(source.scriptName()) : percentEncode(asked, /[^\w.~/:;&+=%-]+/g);
  const extra = isOn(want.path) ? escapePath(source.pathInfo()) : '';
  // As in Perl, a URL escapes more than queryString() does, which keeps it whole in quotes and brackets.
  const query = isOn(want.query) ? percentEncode(source.queryString(), /[!'()*]/g) : '';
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
