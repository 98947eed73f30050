import type { HeaderField } from '../codec/header-block';
import type { ResponseHead } from '../codec/response-head';
import { logToStderr } from '../system/descriptors';
import { becomeResident } from '../request/scope';
import { openRequest } from '../request/streams';
import { Exchange } from './exchange';
import type { MountOptions } from './node';
import { createApplication, type Script } from './options';
import { runStreamRequest } from './stream-request';
import { httpHeadersOf, statusHasBody, type Transport } from './translation';

const QUEUE_BYTES = 64 * 1024;

export function headersOf(headers: readonly HeaderField[]): Headers {
  return new Headers(headers.map(([name, value]) => [name, value]));
}

class FetchTransport implements Transport {
  onGone: () => void = () => {};
  readonly #respond: (response: Response) => void;
  readonly #isHeadRequest: boolean;
  readonly #timeout: number;
  #controller: ReadableStreamDefaultController<Uint8Array> | undefined;
  #wanted: { promise: Promise<void>; resolve: () => void; timer: NodeJS.Timeout | undefined } | undefined;

  constructor(respond: (response: Response) => void, method: string, timeout: number) {
    this.#respond = respond;
    this.#isHeadRequest = method === 'HEAD';
    this.#timeout = timeout;
  }

  send(head: ResponseHead | undefined, body: Buffer, last: boolean): void {
    if (head) {
      const hasBody = statusHasBody(head.status) && !this.#isHeadRequest;
      const init = { status: head.status, statusText: head.reason, headers: headersOf(httpHeadersOf(head)) };
      this.#respond(new Response(!hasBody ? null : last ? body : this.#openStream(), init));
      // With no body, nothing else would tell an endless script that nobody reads.
      if (!hasBody && !last) this.onGone();
    }
    // A copy, as a small Buffer is a view of a pool that holds other requests' bytes.
    if (body.length > 0) this.#controller?.enqueue(new Uint8Array(body));
    if (last) this.#controller?.close();
    if (last) this.#release();
    else if ((this.#controller?.desiredSize ?? 1) <= 0) this.#wait();
  }

  drained(): Promise<void> | undefined {
    return this.#wanted?.promise;
  }

  cut(reason: unknown = new Error('The script failed in the middle of its response')): void {
    this.#controller?.error(reason);
    this.#leave();
  }

  log(line: string): void {
    logToStderr(line);
  }

  #openStream(): ReadableStream<Uint8Array> {
    return new ReadableStream<Uint8Array>(
      {
        start: (controller) => void (this.#controller = controller),
        pull: () => this.#release(),
        cancel: () => this.#leave(),
      },
      new ByteLengthQueuingStrategy({ highWaterMark: QUEUE_BYTES }),
    );
  }

  #wait(): void {
    if (this.#wanted) return;
    let resolve!: () => void;
    const promise = new Promise<void>((settle) => (resolve = settle));
    const giveUp = (): void => this.cut(new Error(`Nothing read the response for ${this.#timeout} ms`));
    this.#wanted = { promise, resolve, timer: this.#timeout > 0 ? setTimeout(giveUp, this.#timeout) : undefined };
  }

  #release(): void {
    clearTimeout(this.#wanted?.timer);
    this.#wanted?.resolve();
    this.#wanted = undefined;
  }

  #leave(): void {
    this.#controller = undefined;
    this.onGone();
    this.#release();
  }
}

/**
 * Runs a script wherever a Request is answered with a Response. An aborted request rejects with its signal's reason.
 * @example const response = await toFetchHandler(script)(new Request('http://localhost/?a=1'));
 */
export function toFetchHandler(script: Script, options: MountOptions = {}): (request: Request) => Promise<Response> {
  const { scriptName, ...rest } = options;
  const application = createApplication(script, rest);
  becomeResident();
  return (request) =>
    new Promise((resolve, reject) => {
      const { signal } = request;
      signal.throwIfAborted();
      const opened = openRequest(request, application.settings, scriptName);
      const transport = new FetchTransport(resolve, request.method, application.timeout);
      const exchange = new Exchange(application, opened.env, transport);
      transport.onGone = () => exchange.abort();
      const abort = (): void => {
        transport.cut(signal.reason);
        reject(signal.reason as Error);
      };
      signal.addEventListener('abort', abort);
      // `request` is named so that it stays alive: its signal stops following the caller's once it is collected.
      void runStreamRequest(application, opened, exchange).then(() =>
        request.signal.removeEventListener('abort', abort),
      );
    });
}
