import type { IncomingMessage, ServerResponse } from 'node:http';
import type { ResponseHead } from '../codec/response-head';
import { logToStderr } from '../system/descriptors';
import { becomeResident } from '../request/scope';
import { nodeVariables } from '../request/http-variables';
import { openRequest } from '../request/streams';
import { drainOf } from './drain';
import { Exchange } from './exchange';
import { createApplication, type HostOptions, type Script } from './options';
import { runStreamRequest } from './stream-request';
import type { Transport } from './translation';

export interface MountOptions extends HostOptions {
  /** The start of the path that names the script; the rest is the path info. Default: Express's mount point, or `''`. */
  scriptName?: string;
}

function setHead(response: ServerResponse, { status, reason, headers }: ResponseHead): void {
  response.statusCode = status;
  response.statusMessage = reason;
  // The script overrides what middleware has set, except that cookies add up.
  for (const [name] of headers)
    if (!/^set-cookie$/i.test(name) && response.hasHeader(name)) response.removeHeader(name);
  // RFC 3875 6.3.4: the connection is the server's business.
  for (const [name, value] of headers)
    if (!/^(connection|transfer-encoding)$/i.test(name)) response.appendHeader(name, value);
  // What is left of a stalled body would be taken for the next request.
  if (status === 408) response.setHeader('Connection', 'close');
}

export function nodeTransport(response: ServerResponse): Transport {
  return {
    send(head, body, last) {
      if (head) setHead(response, head);
      if (last) response.end(body);
      else if (body.length > 0) response.write(body);
      else response.flushHeaders();
    },
    drained: () => drainOf(response),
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
      opened = openRequest(request, scriptName);
    } catch (error) {
      return new Exchange(application, nodeVariables(request, scriptName), transport).fail(error);
    }
    const exchange = new Exchange(application, opened.env, transport);
    response.on('close', () => exchange.abort());
    // A refused body is read and dropped, or its sender would never get to read the answer.
    response.on('finish', () => request.resume());
    // A slow script is no stalled client.
    response.setTimeout(application.timeout, () => response.socket?.writableLength && response.destroy());
    void runStreamRequest(application, opened, exchange);
  };
}
