import {
  formatEndRequest,
  formatRecord,
  formatStream,
  frameStream,
  parseVariables,
  REQUEST_COMPLETE,
  STDERR,
  STDOUT,
  UNKNOWN_TYPE,
} from '../../codec/fastcgi';
import type { ResponseHead } from '../../codec/response-head';
import { limitRefusal, refusal } from '../../errors';
import { RequestParser } from '../../request/parser';
import { stalled } from '../../request/streams';
import type { Variables } from '../../request/variables';
import { Exchange } from '../exchange';
import type { Application } from '../options';
import { asCgiOutput, type Transport } from '../translation';

export interface Responder {
  application: Application;
  maxVariableBytes: number;
  /** Requests come through cgi-fcgi, and not from a web server itself. */
  bridged: boolean;
  /** Counts the scripts that are running, whether or not their clients still wait. */
  track(work: Promise<void>): void;
}

/** What a request needs of its connection. */
export interface Channel {
  write(bytes: Buffer): void;
  writeAll(pieces: Buffer[]): void;
  drained(): Promise<void> | undefined;
  released(): Promise<void> | undefined;
  /** The request is over. With `broken`, `records` are sent only if hanging up would hurt other requests. */
  finish(request: FastCgiRequest, records: Buffer, broken?: boolean): void;
}

const NOTHING = Buffer.alloc(0);

/** One request in the Responder role (section 6.2): variables, then a body, then the script's response. */
export class FastCgiRequest implements Transport {
  readonly id: number;
  readonly keepsConnection: boolean;
  readonly #responder: Responder;
  readonly #channel: Channel;
  #phase: 'variables' | 'body' | 'running' | 'over' = 'variables';
  #variables: Buffer[] = [];
  #variableBytes = 0;
  #parser: RequestParser | undefined;
  /** Bytes of the body to wait for even if it is refused. */
  #awaited = 0;
  #exchange: Exchange | undefined;
  #timer: NodeJS.Timeout | undefined;
  #logged = false;
  #server: string | undefined;

  constructor(id: number, keepsConnection: boolean, responder: Responder, channel: Channel) {
    this.id = id;
    this.keepsConnection = keepsConnection;
    this.#responder = responder;
    this.#channel = channel;
  }

  /** Throws a ProtocolError. */
  takeVariables(content: Buffer): void {
    if (this.#phase !== 'variables') return;
    const { application, maxVariableBytes, bridged } = this.#responder;
    this.#timer?.refresh();
    if (content.length > 0) {
      this.#variableBytes += content.length;
      // Only the first piece is a view: each view keeps a whole chunk alive.
      this.#variables.push(this.#variables.length === 0 ? content : Buffer.from(content));
      if (this.#variableBytes <= maxVariableBytes) return;
      return this.#fail(
        limitRefusal(
          'LIMIT_VARIABLE_BYTES',
          maxVariableBytes,
          `over ${maxVariableBytes} bytes of variables; raise maxVariableBytes`,
        ),
      );
    }
    const pieces = this.#variables;
    const env = parseVariables(pieces.length === 1 ? pieces[0]! : Buffer.concat(pieces), application.settings.charset);
    this.#variables = [];
    this.#server = env.SERVER_SOFTWARE;
    this.#open(env);
    this.#phase = 'body';
    try {
      this.#parser = new RequestParser(env, application.settings, true);
      // cgi-fcgi exits as soon as it has our answer, and mod_cgid loses the answer of a script that left input unread.
      if (bridged) this.#awaited = Number(env.CONTENT_LENGTH) || 0;
      // cgi-fcgi would pass it on as an empty body.
      if (bridged && env.HTTP_TRANSFER_ENCODING && !env.CONTENT_LENGTH) {
        this.#parser.fail(
          refusal('LENGTH_REQUIRED', 'this script does not accept a chunked body; send a Content-Length'),
        );
      }
      if (this.#parser.wanted === 0 && this.#awaited <= 0) this.#run();
    } catch (error) {
      this.#fail(error);
    }
  }

  takeBody(content: Buffer): void {
    if (this.#phase !== 'body') return;
    this.#timer?.refresh();
    try {
      this.#parser!.push(content);
      this.#awaited -= content.length;
      if (content.length === 0 || (this.#parser!.wanted === 0 && this.#awaited <= 0)) this.#run();
    } catch (error) {
      this.#fail(error);
    }
  }

  /** Called when the connection has nothing more for now. Most requests have come whole by then, and need no timer. */
  watch(): void {
    const { timeout } = this.#responder.application;
    if (this.#timer || timeout === 0 || this.#phase === 'running') return;
    this.#timer = setTimeout(() => {
      if (this.#phase === 'variables') return this.#fail(stalled(timeout));
      this.#parser!.fail(stalled(timeout));
      this.#run();
    }, timeout);
  }

  /** The server has given the request up, or closed the connection. */
  abort(): void {
    if (this.#phase === 'body') this.#parser!.abort();
    this.#exchange?.abort();
    this.#finish(formatEndRequest(this.id, REQUEST_COMPLETE));
  }

  send(head: ResponseHead | undefined, body: Buffer, last: boolean): void {
    if (last && this.#logged) this.#channel.write(formatRecord(STDERR, this.id, NOTHING));
    const output = asCgiOutput(head, body);
    if (last) this.#finish(formatStream(STDOUT, this.id, output, true));
    else this.#channel.writeAll(frameStream(STDOUT, this.id, output));
  }

  drained(): Promise<void> | undefined {
    return this.#channel.drained();
  }

  released(): Promise<void> | undefined {
    return this.#channel.released();
  }

  cut(): void {
    // nginx mostly takes hanging up for the end of a response. A record that it doesn't expect is an error to it.
    if (this.#server?.startsWith('nginx') && !this.#responder.bridged) {
      this.#channel.write(formatRecord(UNKNOWN_TYPE, this.id, Buffer.alloc(8)));
    }
    this.#finish(formatEndRequest(this.id, REQUEST_COMPLETE, 1), true);
  }

  log(line: string): void {
    this.#logged = true;
    this.#channel.write(formatStream(STDERR, this.id, Buffer.from(`${line}\n`), false));
  }

  #open(env: Variables): Exchange {
    return (this.#exchange ??= new Exchange(this.#responder.application, env, this));
  }

  #run(): void {
    const parsed = this.#parser!.end();
    this.#phase = 'running';
    this.#parser = undefined;
    clearTimeout(this.#timer);
    const work = this.#exchange!.run(parsed);
    if (work) this.#responder.track(work);
  }

  #fail(error: unknown): void {
    this.#open({}).fail(error);
  }

  #finish(records: Buffer, broken?: boolean): void {
    this.#phase = 'over';
    if (this.#timer) clearTimeout(this.#timer);
    this.#channel.finish(this, records, broken);
  }
}
