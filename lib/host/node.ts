import type { IncomingMessage, ServerResponse } from 'node:http';
import type { ResponseHead } from '../codec/response-head';
import { logToStderr } from '../system/descriptors';
import { becomeResident } from '../request/scope';
import { nodeVariables } from '../request/http-variables';
import { openRequest } from '../request/streams';
import { writtenOut } from './drain';
import { Exchange } from './exchange';
import { createApplication, type HostOptions, type Script } from './options';
import { runStreamRequest } from './stream-request';
import { httpHeadersOf, statusHasBody, type Transport } from './translation';

export interface MountOptions extends HostOptions {
  /** The start of the path that names the script; the rest is the path info. Default: Express's mount point, or `''`. */
  scriptName?: string;
}

/** Express's compression() adds `flush`. */
type Compressed = ServerResponse & { flush?(): void };

/**
 * Node mangles a Content-Disposition once it knows the body's length: it decodes the bytes as UTF-8, and sends the low
 * byte of each character, which can be a line break. So the length goes last, and end() doesn't get to write the head.
 */
function writeHead(response: ServerResponse, head: ResponseHead, wholeLength: number | undefined): void {
  const headers = httpHeadersOf(head);
  // The script overrides what middleware has set, except that cookies add up.
  for (const [name] of headers)
    if (!/^set-cookie$/i.test(name) && response.hasHeader(name)) response.removeHeader(name);
  for (const [name, value] of headers) response.appendHeader(name, value);
  // What is left of a stalled body would be taken for the next request.
  if (head.status === 408) response.setHeader('Connection', 'close');
  const length = response.getHeader('Content-Length') ?? wholeLength;
  if (length !== undefined) {
    response.removeHeader('Content-Length');
    response.setHeader('Content-Length', length);
  }
  response.writeHead(head.status, head.reason);
}

const isAscii = ({ reason, headers }: ResponseHead): boolean => !/[^\0-\x7f]/.test(reason + headers.join());

export function nodeTransport(response: Compressed): Transport {
  // Middleware may put a stream of its own behind write() and 'drain', so only those two are believed.
  let full: Promise<void> | undefined;
  let release: (() => void) | undefined;
  const wake = (): void => {
    full = undefined;
    release?.();
  };
  response.on('drain', wake).on('close', wake);
  return {
    send(head, body, last) {
      if (head) {
        const hasBody = statusHasBody(head.status) && response.req.method !== 'HEAD';
        writeHead(response, head, last && hasBody ? body.length : undefined);
      }
      if (last) return void response.end(body);
      if (!response.write(body) && !response.destroyed) full ??= new Promise((resolve) => (release = resolve));
      response.flush?.();
      // Where there is no body, write() sends nothing. flushHeaders() would encode other bytes again, as UTF-8.
      if (head && isAscii(head)) response.flushHeaders();
    },
    drained: () => full,
    // Middleware that has replaced write() may keep what it is given.
    released: Object.hasOwn(response, 'write') ? undefined : () => writtenOut(response),
    // What was written is corked until the next tick, and should still arrive.
    cut: () => void setImmediate(() => response.destroy()),
    log: logToStderr,
  };
}

/**
 * Runs a script under node:http or Express. Put it before any middleware that reads the body.
 * @example createServer(toNodeListener((q) => q.print(q.header(), 'Hello'))).listen(8080);
 */
export function toNodeListener(
  script: Script,
  options: MountOptions = {},
): (request: IncomingMessage, response: ServerResponse) => void {
  const { scriptName, ...rest } = options;
  const application = createApplication(script, rest);
  becomeResident();
  return (request, response) => {
    const transport = nodeTransport(response);
    let opened;
    try {
      opened = openRequest(request, application.settings, scriptName);
    } catch (error) {
      return new Exchange(application, nodeVariables(request, scriptName), transport).fail(error);
    }
    const exchange = new Exchange(application, opened.env, transport);
    response.on('close', () => exchange.abort());
    // A refused body is read and dropped, or its sender would never get to read the answer.
    response.on('finish', () => request.resume());
    // The timeout is for a stalled client, not for a slow script.
    response.setTimeout(application.timeout, () => response.socket?.writableLength && response.destroy());
    void runStreamRequest(application, opened, exchange);
  };
}
