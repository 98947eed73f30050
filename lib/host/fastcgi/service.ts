import type { Server, Socket } from 'node:net';
import { logToStderr } from '../../system/descriptors';
import { becomeResident } from '../../request/scope';
import { describeFailure } from '../exchange';
import { type Application, checkCount, createApplication, type HostOptions, type Script } from '../options';
import { FastCgiConnection } from './connection';
import type { Responder } from './request';

export interface HandleOptions extends HostOptions {
  /** Under FastCGI, the most bytes of variables in a request; past it the answer is 431. Default 128 KiB. */
  maxVariableBytes?: number;
}

export interface ServiceSettings {
  application: Application;
  maxVariableBytes: number;
}

export function serviceSettings(script: Script, options: HandleOptions): ServiceSettings {
  const { maxVariableBytes = 128 * 1024, ...rest } = options;
  return {
    application: createApplication(script, rest),
    maxVariableBytes: checkCount('maxVariableBytes', maxVariableBytes),
  };
}

/** Section 3.2: when the variable is set, only these addresses may connect. */
function isAllowed(socket: Socket, allowed: string[] | undefined): boolean {
  return allowed === undefined || allowed.includes(socket.remoteAddress?.replace(/^::ffff:/, '') ?? '');
}

/** A listening socket with its connections and running scripts. */
export class FastCgiService implements Responder {
  readonly application: Application;
  readonly maxVariableBytes: number;
  readonly server: Server;
  /** Resolves once `stop` was called and the last request has ended. */
  readonly stopped: Promise<void>;
  bridged = false;
  /** May take a new connection away, by giving true. */
  divert: ((socket: Socket) => boolean) | undefined;
  /** Called as soon as the server has stopped accepting. */
  onStop: (() => void) | undefined;
  readonly #connections = new Map<Socket, FastCgiConnection | undefined>();
  #running = 0;
  #stopping = false;
  #resolve!: () => void;

  constructor({ application, maxVariableBytes }: ServiceSettings) {
    this.application = application;
    this.maxVariableBytes = maxVariableBytes;
    this.stopped = new Promise((resolve) => (this.#resolve = resolve));
    becomeResident();
    const allowed = process.env.FCGI_WEB_SERVER_ADDRS?.split(',').map((address) => address.trim());
    const { createServer } = require('node:net') as typeof import('node:net');
    this.server = createServer({ noDelay: true }, (socket) =>
      isAllowed(socket, allowed) ? this.#accept(socket) : socket.destroy(),
    );
    // Failing to accept, for want of descriptors say, must not end the process.
    this.server.once('listening', () => {
      this.server.on('error', (error) => logToStderr(`cgi-simple: ${describeFailure(error)}`));
    });
  }

  get isIdle(): boolean {
    return this.#connections.size === 0 && this.#running === 0;
  }

  track(work: Promise<void>): void {
    this.#running++;
    void work.then(() => {
      this.#running--;
      this.#settle();
    });
  }

  /** Takes no more connections, and gives the requests under way the `timeout` to finish. */
  stop(): Promise<void> {
    if (this.#stopping) return this.stopped;
    this.#stopping = true;
    this.server.close();
    this.onStop?.();
    for (const connection of this.#connections.values()) connection?.stop();
    const { timeout } = this.application;
    const timer = timeout > 0 ? setTimeout(() => this.#giveUp(), timeout) : undefined;
    void this.stopped.then(() => clearTimeout(timer));
    this.#settle();
    return this.stopped;
  }

  #accept(socket: Socket): void {
    this.#connections.set(socket, undefined);
    if (!this.divert?.(socket)) this.#connections.set(socket, new FastCgiConnection(socket, this));
    socket.on('close', () => {
      this.#connections.delete(socket);
      this.#settle();
    });
  }

  #settle(): void {
    if (this.#stopping && this.isIdle) this.#resolve();
  }

  #giveUp(): void {
    logToStderr(`cgi-simple: stopping, though requests are still under way after ${this.application.timeout} ms`);
    for (const socket of this.#connections.keys()) socket.destroy();
    this.#resolve();
  }
}
