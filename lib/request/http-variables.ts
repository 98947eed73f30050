import type { IncomingMessage } from 'node:http';
import type { TLSSocket } from 'node:tls';
import { decodePath, escapeHighBytes } from '../codec/percent';
import { decodeVariable } from '../codec/variable';
import type { Variables } from './variables';

/** An HTTP request as any server sees it. Header values hold one byte in each character. */
export interface HttpRequest {
  method: string;
  /** The path and the query, still escaped. */
  target: string;
  headers: Iterable<readonly [string, string]>;
  https?: boolean;
  httpVersion?: string;
  remoteAddress?: string;
  localPort?: number;
  /** The decoded start of the path that names the script. The rest becomes PATH_INFO. */
  scriptName?: string;
  /** For header values that are not UTF-8. */
  charset?: string;
}

function variableFor(header: string): string | undefined {
  const name = header.toUpperCase();
  // X_User must not pass for X-User, and HTTP_PROXY would redirect the script's own requests ("httpoxy").
  if (name === 'PROXY' || !/^[A-Z\d-]+$/.test(name)) return undefined;
  return (name === 'CONTENT-TYPE' || name === 'CONTENT-LENGTH' ? '' : 'HTTP_') + name.replaceAll('-', '_');
}

/** RFC 3875 4.1: the variables that a web server would give a script for this request. */
export function httpVariables(request: HttpRequest): Record<string, string> {
  const env: Record<string, string> = {};
  for (const [header, raw] of request.headers) {
    const name = header === ':authority' ? 'HTTP_HOST' : variableFor(header);
    if (name === undefined) continue;
    const value = /[\x80-\xff]/.test(raw) ? decodeVariable(name, Buffer.from(raw, 'latin1'), request.charset) : raw;
    const earlier = name === 'HTTP_HOST' ? undefined : env[name];
    env[name] = earlier === undefined ? value : earlier + (name === 'HTTP_COOKIE' ? '; ' : ', ') + value;
  }
  // A request through a proxy names the whole URL (RFC 9112 3.2.2).
  const target = escapeHighBytes(Buffer.from(request.target.replace(/^https?:\/\/[^/?]*/i, ''), 'latin1'));
  const mark = target.includes('?') ? target.indexOf('?') : target.length;
  const path = decodePath(target.slice(0, mark));
  const wanted = request.scriptName?.replace(/^[^/]/, '/$&').replace(/\/$/, '') ?? '';
  const scriptName = path === wanted || path.startsWith(`${wanted}/`) ? wanted : '';
  const [, host, port] = /^(.*?)(?::(\d+))?$/s.exec(env.HTTP_HOST ?? 'localhost')!;

  env.GATEWAY_INTERFACE = 'CGI/1.1';
  env.SERVER_SOFTWARE = 'cgi-simple';
  env.SERVER_PROTOCOL = `HTTP/${request.httpVersion ?? '1.1'}`;
  env.SERVER_NAME = host!;
  env.SERVER_PORT = String(request.localPort ?? port ?? (request.https ? 443 : 80));
  env.REQUEST_SCHEME = request.https ? 'https' : 'http';
  env.REQUEST_METHOD = request.method;
  env.REQUEST_URI = target;
  env.SCRIPT_NAME = scriptName;
  env.QUERY_STRING = target.slice(mark + 1);
  if (path.length > scriptName.length) env.PATH_INFO = path.slice(scriptName.length);
  if (request.https) env.HTTPS = 'on';
  if (request.remoteAddress) env.REMOTE_ADDR = request.remoteAddress.replace(/^::ffff:(?=\d+\.)/, '');
  return env;
}

/** Express takes the mount point off `url`, and keeps it in these. */
type Mounted = IncomingMessage & { baseUrl?: string; originalUrl?: string };

export function nodeVariables(request: Mounted, scriptName?: string, charset?: string): Record<string, string> {
  const { rawHeaders, socket } = request;
  const headers: [string, string][] = [];
  for (let i = 0; i < rawHeaders.length; i += 2) headers.push([rawHeaders[i]!, rawHeaders[i + 1]!]);
  return httpVariables({
    method: request.method ?? 'GET',
    target: request.originalUrl ?? request.url ?? '/',
    headers,
    https: (socket as TLSSocket).encrypted,
    httpVersion: request.httpVersion,
    remoteAddress: socket.remoteAddress,
    localPort: socket.localPort,
    scriptName: scriptName ?? decodePath(request.baseUrl ?? ''),
    charset,
  });
}

export function fetchVariables(request: Request, scriptName?: string, charset?: string): Variables {
  const url = new URL(request.url);
  return httpVariables({
    method: request.method,
    target: url.pathname + url.search,
    headers: [...request.headers, ['host', url.host]],
    https: url.protocol === 'https:',
    scriptName,
    charset,
  });
}
