// One request and its response, with a CGI program or with a URL.
import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { basename } from 'node:path';
import type { HeaderField } from '../../lib/codec/header-block';
import { percentEncode } from '../../lib/codec/percent';
import { type ResponseHead, ResponseHeadParser } from '../../lib/codec/response-head';
import { errorCode } from '../../lib/errors';
import { httpVariables } from '../../lib/request/http-variables';
import { killGroup, watchGroup } from '../programs/process-groups';
import { commandFor, startProgram } from '../programs/start';
import { exactBytes } from './exact-bytes';

export interface Request {
  method: string;
  url: URL;
  /** Values hold one byte in each character. */
  headers: HeaderField[];
  body: Buffer | undefined;
  /** Milliseconds for the whole exchange; 0 for no limit. */
  timeout: number;
}

/** Takes a response as it arrives. If one of these throws, the exchange ends with that error. */
export interface Receiver {
  head(head: ResponseHead): void;
  body(chunk: Buffer): void;
  /** What a script writes to standard error. */
  log(chunk: Buffer): void;
}

/** A CGI program, and what a web server would know about it. */
export interface Script {
  file: string;
  scriptName: string;
  /** Variables that go on top of the request's. */
  env: Record<string, string>;
  /** Variables between the two, with one byte in each character. */
  bytes?: Record<string, string>;
}

export const defaultScriptName = (file: string): string => `/cgi-bin/${basename(file)}`;

export const escapePath = (path: string): string => percentEncode(path, /[^\w/.~!$&'()*+,;=:@-]+/g);

/** The request's own headers, and those of a browser that it doesn't replace. */
function allHeaders({ url, headers, body }: Request): HeaderField[] {
  const given = new Set(headers.map(([name]) => name.toLowerCase()));
  const usual: HeaderField[] = [
    ['Host', url.host],
    ['User-Agent', 'cgi-simple'],
    ['Accept', '*/*'],
    ...(body ? [['Content-Length', String(body.length)] as const] : []),
  ];
  return [...usual.filter(([name]) => !given.has(name.toLowerCase())), ...headers];
}

export function variablesFor({ scriptName, env, bytes = {} }: Script, request: Request): Record<string, string> {
  const { method, url } = request;
  const [target, https] = [url.pathname + url.search, url.protocol === 'https:'];
  const headers = allHeaders(request);
  const exact = Object.entries(bytes).map(([name, value]) => [name, Buffer.from(value, 'latin1').toString()] as const);
  const usual = httpVariables({ method, target, headers, https, scriptName, remoteAddress: '127.0.0.1' });
  return { ...usual, ...Object.fromEntries(exact), ...env };
}

/** Runs `exchange`, and calls `stop` if it fails or takes too long. */
async function supervise(exchange: Promise<unknown>, timeout: number, stop: () => void): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise((_, reject) => {
    const error = (): Error => new Error(`no whole response within ${timeout / 1000} s (--timeout)`);
    if (timeout > 0) timer = setTimeout(() => reject(error()), timeout);
  });
  try {
    await Promise.race([exchange, late]);
  } catch (error) {
    stop();
    throw error;
  } finally {
    clearTimeout(timer);
  }
}

function startFailure(error: unknown, file: string): unknown {
  if (errorCode(error) === 'E2BIG') return new Error('the query or a header is too long for a variable; use POST');
  if (errorCode(error) !== 'ENOENT' && errorCode(error) !== 'EACCES') return error;
  const reason = errorCode(error) === 'ENOENT' ? 'there is no such program' : 'permission denied';
  return new Error(`cannot start ${commandFor(file)[0]}: ${reason}`);
}

/** Throws a MalformedResponse for output that a web server would refuse, and an Error for a crash. */
export async function askScript(script: Script, request: Request, receiver: Receiver): Promise<void> {
  try {
    const bytes = Object.entries(script.bytes ?? {}).filter(([name]) => !Object.hasOwn(script.env, name));
    const through = exactBytes(Object.fromEntries(bytes));
    const child = startProgram(script.file, variablesFor(script, request), { detached: true, through });
    watchGroup(child);
    let parser: ResponseHeadParser | undefined = new ResponseHeadParser();
    const readOutput = async (): Promise<void> => {
      for await (const chunk of child.stdout as AsyncIterable<Buffer>) {
        const start = parser?.push(chunk);
        if (start) {
          parser = undefined;
          receiver.head(start.head);
        }
        if (!parser) receiver.body(start?.body ?? chunk);
      }
    };
    child.stderr.on('data', (chunk: Buffer) => receiver.log(chunk));
    child.stdin.end(request.body);
    await supervise(Promise.all([once(child, 'close'), readOutput()]), request.timeout, () => {
      killGroup(child);
      // A daemon that the script started may hold its pipes open.
      for (const stream of child.stdio) stream?.destroy();
    });
    const ending = child.signalCode ? `was killed by ${child.signalCode}` : `exited with status ${child.exitCode}`;
    if (parser) {
      const error = parser.prematureEnd();
      if (child.exitCode !== 0) error.message += `, and it ${ending}`;
      throw error;
    }
    if (child.exitCode !== 0) throw new Error(`the script ${ending}`);
  } catch (error) {
    throw startFailure(error, script.file);
  }
}

/** Redirects are not followed. Each request has its own connection, so none fails on one that the server has closed. */
export async function askUrl(request: Request, receiver: Receiver): Promise<void> {
  const { url, method } = request;
  const client = (
    url.protocol === 'https:' ? require('node:https') : require('node:http')
  ) as typeof import('node:http');
  const sent = client.request(url, { method, agent: false });
  sent.removeHeader('Host');
  for (const [name, value] of allHeaders(request)) {
    if (name.toLowerCase() === 'host') sent.setHeader(name, value);
    else sent.appendHeader(name, value);
  }
  const readResponse = async (): Promise<void> => {
    const [response] = (await once(sent.end(request.body), 'response')) as [IncomingMessage];
    // From here on, the response reports what goes wrong.
    sent.on('error', (error) => response.destroy(error));
    const { statusCode = 0, statusMessage = '', rawHeaders } = response;
    const headers = rawHeaders.flatMap((name, i): HeaderField[] => (i % 2 === 0 ? [[name, rawHeaders[i + 1]!]] : []));
    receiver.head({ status: statusCode, reason: statusMessage, headers, localRedirect: undefined });
    for await (const chunk of response as AsyncIterable<Buffer>) receiver.body(chunk);
  };
  try {
    await supervise(readResponse(), request.timeout, () => sent.destroy());
  } catch (error) {
    if (errorCode(error) === 'ECONNREFUSED') throw new Error('the connection was refused', { cause: error });
    if (errorCode(error) === 'ECONNRESET')
      throw new Error('the connection broke before the response ended', { cause: error });
    throw error;
  }
}
