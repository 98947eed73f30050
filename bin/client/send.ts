// One request and its response, with a CGI program or with a URL.
import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { basename } from 'node:path';
import { type ResponseHead, ResponseHeadParser } from '../../lib/codec/response-head';
import { errorCode } from '../../lib/errors';
import { commandFor } from '../programs/start';
import { ScriptProcess, TimeoutError } from '../programs/supervisor';
import { cgiVariables } from '../programs/variables';
import { type ByteVariables, encodeVariables } from './byte-string';
import { type Header, pairHeaders, withDefaults } from './headers';

export interface OutgoingRequest {
  method: string;
  url: URL;
  headers: Header[];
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
export interface CgiProgram {
  file: string;
  scriptName: string;
  /** Variables that go on top of the request's. */
  env: ByteVariables;
  /** A command that starts it, such as nsenter. */
  launcher?: string[];
}

/** A script gave a response, and then ended badly. */
export class ScriptFailure extends Error {}

export const defaultScriptName = (file: string): string => `/cgi-bin/${basename(file)}`;

/** The request's own headers, and those of a browser that it doesn't replace. */
function allHeaders({ url, headers, body }: OutgoingRequest): Header[] {
  const length = body && { 'Content-Length': String(body.length) };
  return withDefaults(
    headers,
    encodeVariables({ Host: url.host, 'User-Agent': 'cgi-simple', Accept: '*/*', ...length }),
  );
}

export function variablesFor({ scriptName, env }: CgiProgram, request: OutgoingRequest): ByteVariables {
  const { method, url } = request;
  const [target, https, headers] = [url.pathname + url.search, url.protocol === 'https:', allHeaders(request)];
  return { ...cgiVariables({ method, target, headers, https, remoteAddress: '127.0.0.1' }, scriptName), ...env };
}

async function sendToProgram(program: CgiProgram, request: OutgoingRequest, receiver: Receiver): Promise<void> {
  const script = new ScriptProcess(program.file, variablesFor(program, request), request.body, program.launcher);
  script.stderr.on('data', (chunk: Buffer) => receiver.log(chunk));
  let parser: ResponseHeadParser | undefined = new ResponseHeadParser();
  const take = (chunk: Buffer): void => {
    const start = parser?.push(chunk);
    if (start) {
      parser = undefined;
      receiver.head(start.head);
    }
    if (!parser) receiver.body(start?.body ?? chunk);
  };
  await script.read(take, { milliseconds: request.timeout, on: 'whole run' });
  const failure = await script.failure;
  if (parser) {
    const error = parser.prematureEnd();
    if (failure) error.message += `, and it ${failure}`;
    throw error;
  }
  if (failure) throw new ScriptFailure(`the script ${failure}`);
}

/** Redirects are not followed. Each request has its own connection, so none fails on one that the server has closed. */
async function sendToUrl(request: OutgoingRequest, receiver: Receiver): Promise<void> {
  const { url, method, timeout } = request;
  const client = (
    url.protocol === 'https:' ? require('node:https') : require('node:http')
  ) as typeof import('node:http');
  const sent = client.request(url, { method, agent: false });
  for (const [name, value] of allHeaders(request)) {
    if (name.toLowerCase() === 'host') sent.setHeader(name, value);
    else sent.appendHeader(name, value);
  }
  const timer = timeout > 0 ? setTimeout(() => sent.destroy(new TimeoutError()), timeout) : undefined;
  try {
    const [response] = (await once(sent.end(request.body), 'response')) as [IncomingMessage];
    // From here on, the response reports what goes wrong.
    sent.on('error', (error) => response.destroy(error));
    const { statusCode = 0, statusMessage = '', rawHeaders } = response;
    const headers = pairHeaders(rawHeaders);
    receiver.head({ status: statusCode, reason: statusMessage, headers, localRedirect: undefined });
    for await (const chunk of response as AsyncIterable<Buffer>) receiver.body(chunk);
  } catch (error) {
    sent.destroy();
    throw error;
  } finally {
    clearTimeout(timer);
  }
}

const REASONS: Record<string, string> = {
  E2BIG: 'the query or a header is too long for an environment variable; use POST',
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'the connection broke before the response ended',
};

const START_FAILURES: Record<string, string> = { ENOENT: 'there is no such program', EACCES: 'permission denied' };

/**
 * With no program, the request goes to its URL. Throws a MalformedResponse for output that a web server would refuse,
 * and an Error for any other failure.
 */
export async function send(
  request: OutgoingRequest,
  program: CgiProgram | undefined,
  receiver: Receiver,
): Promise<void> {
  try {
    await (program ? sendToProgram(program, request, receiver) : sendToUrl(request, receiver));
  } catch (cause) {
    const code = errorCode(cause) ?? '';
    let reason = REASONS[code];
    if (cause instanceof TimeoutError) reason = `no complete response within ${request.timeout / 1000} s (--timeout)`;
    if (program && START_FAILURES[code])
      reason = `cannot start ${commandFor(program.file)[0]}: ${START_FAILURES[code]}`;
    throw reason ? new Error(reason, { cause }) : cause;
  }
}
