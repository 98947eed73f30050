import { chmodSync, lstatSync, unlinkSync } from 'node:fs';
import type { AddressInfo, ListenOptions, Server } from 'node:net';
import { errorCode } from '../../errors';
import { checkCount, type Script } from '../options';
import { superviseProcess } from './lifecycle';
import { FastCgiService, type HandleOptions, serviceSettings } from './service';

export interface FastCGIOptions extends HandleOptions {
  /** The path of a Unix socket to listen on. Give this or `port`. */
  path?: string;
  /** The socket's permissions. Default 0o660: the web server must share its user or group. */
  mode?: number;
  /** A TCP port; 0 takes a free one. */
  port?: number;
  /** Default `'127.0.0.1'`. FastCGI has no authentication, so whoever can connect can claim to be any user. */
  host?: string;
  /** Stop gracefully on SIGTERM, and log uncaught errors without ending. Default `true`. */
  supervise?: boolean;
}

export interface FastCGIServer {
  /** The socket's path, or the TCP address. */
  readonly address: string | AddressInfo;
  /** Takes no more connections, and resolves when the requests under way have ended. */
  close(): Promise<void>;
  /** Resolves after `close`, or a signal, has stopped the server. */
  readonly closed: Promise<void>;
}

export function listen(server: Server, where: ListenOptions | { fd: number }): Promise<void> {
  return new Promise((resolve, reject) => {
    server.once('error', reject).listen(where, () => {
      server.off('error', reject);
      resolve();
    });
  });
}

/** Removes the socket that a killed process left. A live socket and any other file stay, and listening then fails. */
async function removeStaleSocket(path: string): Promise<void> {
  if (!lstatSync(path, { throwIfNoEntry: false })?.isSocket()) return;
  const { connect } = require('node:net') as typeof import('node:net');
  const error = await new Promise((resolve) => {
    const probe = connect(path, () => resolve(void probe.destroy())).on('error', resolve);
  });
  if (errorCode(error) === 'ECONNREFUSED') unlinkSync(path);
}

/**
 * Serves a script over FastCGI, on a socket path or a port.
 * @example await listenFastCGI(script, { path: '/run/shop/shop.sock' });
 */
export async function listenFastCGI(script: Script, options: FastCGIOptions): Promise<FastCGIServer> {
  const { path, mode = 0o660, port, host = '127.0.0.1', supervise = true, ...rest } = options;
  if ((path === undefined) === (port === undefined)) throw new TypeError('listenFastCGI needs either a path or a port');
  checkCount('mode', mode, 0o777);
  const service = new FastCgiService(serviceSettings(script, rest));
  if (path === undefined) {
    await listen(service.server, { port, host });
  } else {
    // Node 20 would cut a longer path short, and listen there.
    if (Buffer.byteLength(path) > 103) throw new RangeError(`A socket's path can have at most 103 bytes: ${path}`);
    await removeStaleSocket(path);
    await listen(service.server, { path });
    chmodSync(path, mode);
  }
  if (supervise) superviseProcess(service);
  return { address: service.server.address()!, close: () => service.stop(), closed: service.stopped };
}
