import type { HeaderField } from '../codec/header-block';
import { formatResponseHead, MalformedResponse, type ResponseHead, ResponseHeadParser } from '../codec/response-head';
import { type Failure, failureOutput } from '../response/failure';

/** How one host delivers one response. */
export interface Transport {
  /** The head comes with the first call only. */
  send(head: ResponseHead | undefined, body: Buffer, last: boolean): void;
  /** Settles when the client is ready for more, or has gone. Undefined when it is ready now. */
  drained(): Promise<void> | undefined;
  /** Settles when no body that was sent is needed any more. A transport that can't tell is given copies. */
  released?(): Promise<void> | undefined;
  /** Ends a response that has begun, so that the client can tell it is incomplete. */
  cut(): void;
  /** Adds a line to the server's error log. */
  log(line: string): void;
}

/** `more` holds a head back until some body follows, so that a failure before then can still be a 500. */
export type Delivery = 'more' | 'flush' | 'last';

/** What an Exchange writes its script's output to. */
export interface Sink {
  write(bytes: Buffer, delivery: Delivery): void;
  /** Replaces the response with a status and a page or plain text, or cuts it if it has begun. */
  fail(...failure: Failure): void;
}

const NOTHING = Buffer.alloc(0);

/** For the hosts that hand CGI output on to a web server. */
export function asCgiOutput(head: ResponseHead | undefined, body: Buffer, nph = false): Buffer {
  if (head === undefined) return body;
  const text = formatResponseHead(head, nph);
  const bytes = Buffer.allocUnsafe(text.length + body.length);
  bytes.set(body, bytes.write(text, 'latin1'));
  return bytes;
}

/** RFC 9110 6.4.1. */
export function statusHasBody(status: number): boolean {
  return status !== 204 && status !== 205 && status !== 304;
}

/** These have the web server send a file, whose length the script may give in place of its own body's. */
const handsOver = ({ headers }: ResponseHead): boolean =>
  headers.some(([name]) => /^x-(sendfile2?|accel-redirect|lighttpd-send-file|litespeed-location)$/i.test(name));

/** The headers for a host that speaks HTTP itself, where framing is the connection's business (RFC 3875 6.3.4). */
export function httpHeadersOf(head: ResponseHead): HeaderField[] {
  const framing = handsOver(head)
    ? /^(connection|transfer-encoding|content-length)$/i
    : /^(connection|transfer-encoding)$/i;
  return head.headers.filter(([name]) => !framing.test(name));
}

function declaredLength(head: ResponseHead): number | undefined {
  const lengths = head.headers.filter(([name]) => name.length === 14 && name.toLowerCase() === 'content-length');
  if (lengths.length === 0 || handsOver(head)) return undefined;
  if (lengths.length === 1 && /^\d+$/.test(lengths[0]![1])) return Number(lengths[0]![1]);
  throw new MalformedResponse('the Content-Length must be a single number');
}

/** The one translation of CGI output (RFC 3875 6) into a response, for every host. */
export class Translation implements Sink {
  readonly #transport: Transport;
  readonly #isHeadRequest: boolean;
  #parser: ResponseHeadParser | undefined = new ResponseHeadParser();
  #unsentHead: ResponseHead | undefined;
  #hasBody = true;
  #remaining: number | undefined;
  #begun = false;

  constructor(transport: Transport, method: string | undefined) {
    this.#transport = transport;
    this.#isHeadRequest = method === 'HEAD';
  }

  /** Throws a MalformedResponse. */
  write(bytes: Buffer, delivery: Delivery): void {
    const last = delivery === 'last';
    if (this.#parser) {
      const parsed = this.#parser.push(bytes);
      if (parsed === undefined && last) throw this.#parser.prematureEnd();
      if (parsed === undefined) return;
      this.#parser = undefined;
      this.#unsentHead = parsed.head;
      this.#hasBody = !this.#isHeadRequest && statusHasBody(parsed.head.status);
      this.#remaining = this.#hasBody ? declaredLength(parsed.head) : undefined;
      bytes = parsed.body;
    }
    if (this.#remaining !== undefined) {
      // On a kept connection, bytes past the declared length would pass for the start of the next response.
      this.#remaining -= bytes.length;
      if (this.#remaining < 0 || (last && this.#remaining > 0)) {
        throw new MalformedResponse(
          `the body is ${this.#remaining < 0 ? 'longer' : 'shorter'} than its Content-Length`,
        );
      }
    }
    if (bytes.length === 0 && delivery === 'more') return;
    this.#transport.send(this.#unsentHead, this.#hasBody ? bytes : NOTHING, last);
    this.#unsentHead = undefined;
    this.#begun = true;
  }

  fail(...failure: Failure): void {
    if (this.#begun) return this.#transport.cut();
    this.#parser = new ResponseHeadParser();
    this.write(failureOutput(...failure), 'last');
  }
}
