import type { Socket } from 'node:net';
import {
  ABORT_REQUEST,
  BEGIN_REQUEST,
  formatEndRequest,
  formatRecord,
  formatVariables,
  GET_VALUES,
  GET_VALUES_RESULT,
  KEEP_CONN,
  OVERLOADED,
  PARAMS,
  parseVariables,
  ProtocolError,
  RecordReader,
  RESPONDER,
  STDIN,
  UNKNOWN_ROLE,
  UNKNOWN_TYPE,
} from '../../codec/fastcgi';
import { logToStderr } from '../../system/descriptors';
import { drainOf, writtenOut } from '../drain';
import { describeFailure } from '../exchange';
import { type Channel, FastCgiRequest, type Responder } from './request';

/** The most requests at once on one connection. It is also what we advise a server that asks. */
const MAX_REQUESTS = 1024;

const VALUES = Object.entries({
  FCGI_MAX_CONNS: String(MAX_REQUESTS),
  FCGI_MAX_REQS: String(MAX_REQUESTS),
  FCGI_MPXS_CONNS: '1',
});

/** One connection from a web server. It hands each record to its request, and answers management records. */
export class FastCgiConnection implements Channel {
  readonly #socket: Socket;
  readonly #responder: Responder;
  readonly #requests = new Map<number, FastCgiRequest>();
  readonly #reader = new RecordReader((type, id, content) => this.#onRecord(type, id, content));
  #used = false;
  /** Close when no request is left. */
  #closing = false;

  constructor(socket: Socket, responder: Responder) {
    this.#socket = socket;
    this.#responder = responder;
    socket.on('data', (chunk: Buffer) => this.#onData(chunk));
    // A reset is the server's way to abort, and 'close' follows it.
    socket.on('error', () => {});
    socket.on('close', () => this.#requests.forEach((request) => request.abort()));
    socket.on('timeout', () => this.#onTimeout());
    socket.setTimeout(responder.application.timeout);
  }

  /** Lets the requests under way finish, and then closes. A new connection gets to send its first. */
  stop(): void {
    this.#closing = true;
    if (this.#used && this.#requests.size === 0) this.#socket.destroySoon();
  }

  destroy(): void {
    this.#socket.destroy();
  }

  write(bytes: Buffer): void {
    if (this.#socket.writable) this.#socket.write(bytes);
  }

  writeAll(pieces: Buffer[]): void {
    this.#socket.cork();
    for (const piece of pieces) this.write(piece);
    this.#socket.uncork();
  }

  released(): Promise<void> | undefined {
    return writtenOut(this.#socket);
  }

  drained(): Promise<void> | undefined {
    return drainOf(this.#socket);
  }

  finish(request: FastCgiRequest, records: Buffer, broken = false): void {
    this.#requests.delete(request.id);
    // Servers ignore a request's exit status, so hanging up is the only sign of a failure that they pass on.
    if (broken && this.#requests.size === 0) this.#closing = true;
    else this.write(records);
    this.#done(request.keepsConnection);
  }

  #done(keepConnection: boolean): void {
    this.#closing ||= !keepConnection;
    // Only our half: closing on a refused body that is still coming would reset the connection, and lose the answer.
    if (this.#closing && this.#requests.size === 0) this.#socket.end();
  }

  #onData(chunk: Buffer): void {
    try {
      this.#reader.push(chunk);
      for (const request of this.#requests.values()) request.watch();
    } catch (error) {
      const reason = error instanceof ProtocolError ? error.message : describeFailure(error);
      logToStderr(`cgi-simple: closing a FastCGI connection: ${reason}`);
      this.destroy();
    }
  }

  /** A kept connection may rest, and a script may be slow. Anything else that is quiet has stalled. */
  #onTimeout(): void {
    const waiting = this.#requests.size === 0 && (!this.#used || this.#closing || this.#reader.isMidRecord);
    if (waiting || this.#socket.writableLength > 0) this.destroy();
  }

  #onRecord(type: number, id: number, content: Buffer): void {
    if (id === 0) return this.#manage(type, content);
    if (type === BEGIN_REQUEST) return this.#begin(id, content);
    // Section 3.3: records for a request that is not active are ignored.
    const request = this.#requests.get(id);
    if (type === PARAMS) request?.takeVariables(content);
    else if (type === STDIN) request?.takeBody(content);
    else if (type === ABORT_REQUEST) request?.abort();
  }

  #begin(id: number, content: Buffer): void {
    if (content.length < 8) throw new ProtocolError('a BEGIN_REQUEST record is too short');
    if (this.#requests.has(id)) throw new ProtocolError('a request began twice');
    // A script must not run when its answer can't be sent.
    if (!this.#socket.writable) return;
    this.#used = true;
    const keep = (content[2]! & KEEP_CONN) !== 0;
    const isResponder = content.readUInt16BE(0) === RESPONDER;
    if (isResponder && this.#requests.size < MAX_REQUESTS) {
      this.#requests.set(id, new FastCgiRequest(id, keep, this.#responder, this));
    } else {
      this.write(formatEndRequest(id, isResponder ? OVERLOADED : UNKNOWN_ROLE));
      this.#done(keep);
    }
  }

  /** Section 4. */
  #manage(type: number, content: Buffer): void {
    if (type !== GET_VALUES) return this.write(formatRecord(UNKNOWN_TYPE, 0, Uint8Array.of(type, 0, 0, 0, 0, 0, 0, 0)));
    const asked = parseVariables(content);
    this.write(formatRecord(GET_VALUES_RESULT, 0, formatVariables(VALUES.filter(([name]) => name in asked))));
  }
}
