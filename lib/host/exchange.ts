import { printable } from '../codec/printable';
import { MalformedResponse } from '../codec/response-head';
import { failureOf, isRefusal, showsErrors } from '../response/failure';
import type { Output } from '../response/output';
import { logToStderr } from '../system/descriptors';
import { Query } from '../query/query';
import { scope } from '../request/scope';
import { CgiResponse, type ResponseHooks } from '../response/cgi-response';
import { CgiRequest } from '../request/cgi-request';
import { type CgiError, ScriptDied, textInPlaceOf } from '../errors';
import { closeUploads, type ParsedRequest } from '../request/parsed-request';
import { logRefusal } from '../request/unseen-errors';
import type { Variables } from '../request/variables';
import type { Application, Script } from './options';
import { isResponse, sendResponse } from './returned-response';
import { type Delivery, type Sink, Translation, type Transport } from './translation';

/** Output is gathered up to this size, so that a usual page leaves in one write and a failure can replace it. */
const GATHER_BYTES = 64 * 1024;

/** An error with its stack, as one line for a log. */
export function describeFailure(error: unknown): string {
  if (error instanceof MalformedResponse) return error.message;
  const { inspect } = require('node:util') as typeof import('node:util');
  return printable(inspect(error).replace(/\n\s*/g, ' '));
}

function callInScope(script: Script, q: Query, request: CgiRequest): unknown {
  // Following a request through its callbacks slows every promise, so a resident process does it only if it must.
  if (scope.resident && !scope.tracked) return script(q);
  scope.current ??= new (require('node:async_hooks') as typeof import('node:async_hooks')).AsyncLocalStorage();
  return scope.current.run({ query: q, request }, script, q);
}

function isPromise(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === 'function';
}

/** One run of a script under any host: it gathers the output, awaits the hooks, and turns a failure into a 500. */
export class Exchange implements Output {
  hosted = true;
  readonly #application: Application;
  readonly #env: Variables;
  readonly #transport: Transport;
  readonly #sink: Sink;
  #response: CgiResponse | undefined;
  #pieces: Buffer[] = [];
  #text = '';
  #gathered = 0;
  #printed = false;
  /** `gone` is a client that left while the script runs on. */
  #phase: 'open' | 'gone' | 'ended' = 'open';
  /** Set once the script has paused, from when output leaves at the next turn of the event loop. */
  #streaming = false;
  #scheduled: NodeJS.Immediate | undefined;
  /** The latest delivery that had to wait for a hook. */
  #queue: Promise<void> | undefined;
  #broken = false;
  #aborter: AbortController | undefined;

  constructor(application: Application, env: Variables, transport: Transport, sink?: Sink) {
    this.#application = application;
    this.#env = env;
    this.#transport = transport;
    this.#sink = sink ?? new Translation(transport, env.REQUEST_METHOD);
  }

  /** Runs the script on a form that is read. It never fails, and gives a promise only if it had to wait. */
  run(parsed: ParsedRequest): Promise<void> | undefined {
    const { script, onRefusal, settings } = this.#application;
    this.#response = new CgiResponse(new CgiRequest(settings, parsed, this.#env, (line) => this.log(line)), this);
    // The refusal is answered, here or by onRefusal.
    this.#response.request.seeError();
    let result: unknown;
    try {
      scope.latest = this.#env;
      scope.checkRequest?.(this.#env);
      const q = new Query(this.#response);
      if (parsed.error && !onRefusal) throw parsed.error;
      if (parsed.error) this.#logRefusal(parsed.error);
      result = callInScope(parsed.error ? onRefusal! : script, q, this.#response.request);
    } catch (error) {
      return this.#scriptFailed(error);
    }
    if (!isPromise(result) && !this.#answersWith(result)) return this.#deliver('last');
    this.#streaming = true;
    if (this.#gathered > 0) this.#schedule();
    return Promise.resolve(result)
      .then((value) => (this.#answersWith(value) ? sendResponse(this.#response!, value) : undefined))
      .then(
        () => this.#deliver('last'),
        (error) => this.#scriptFailed(error),
      );
  }

  /** Made on demand, as few requests need one. */
  get signal(): AbortSignal {
    this.#aborter ??= new AbortController();
    if (this.#broken) this.#aborter.abort();
    return this.#aborter.signal;
  }

  /** The client has gone. The script runs on, without its uploads, and what it prints is dropped. */
  abort(): void {
    if (this.#phase === 'open') this.#breakOff('gone');
  }

  /** Answers with the error's status, or with 500, and logs what the site's owner should know. */
  fail(error: unknown): undefined {
    if (isRefusal(error)) this.#logRefusal(error);
    else this.#logFailure(describeFailure(error));
    const wasOpen = this.#phase === 'open';
    // The hooks of a failed request must not do their work by themselves either.
    this.hosted = true;
    this.#breakOff('ended');
    if (wasOpen) this.#sink.fail(...failureOf(error, showsErrors(this.#application.settings.showErrors)));
  }

  write(data: string | Uint8Array): boolean {
    if (this.#phase === 'ended') {
      this.#logFailure('the script printed after the response had ended: await all work before the script returns');
      this.#phase = 'gone';
    }
    if (this.#phase !== 'open') return false;
    this.#printed ||= data.length > 0;
    if (typeof data === 'string') {
      this.#text += data;
    } else {
      this.#endText();
      // A copy, since the script may fill its buffer again.
      this.#pieces.push(Buffer.from(data));
    }
    this.#gathered += data.length;
    if (this.#gathered > GATHER_BYTES && !this.#response!.hooks?.beforeSend.length) this.#sendNow('more');
    else if (this.#streaming) this.#schedule();
    return this.#phase === 'open';
  }

  async flush(): Promise<boolean> {
    await this.#deliver('flush');
    // Even a client that keeps up must not let one loop starve the other requests.
    await (this.#transport.drained() ?? new Promise(setImmediate));
    return this.#phase === 'open';
  }

  async lend(bytes: Buffer): Promise<boolean> {
    if (!this.#transport.released || this.#phase !== 'open') return this.write(bytes) && this.flush();
    this.#endText();
    this.#pieces.push(bytes);
    this.#gathered += bytes.length;
    await this.flush();
    await this.#transport.released();
    return this.#phase === 'open';
  }

  log(line: string): void {
    if (this.#phase === 'open') this.#transport.log(printable(line));
    else logToStderr(printable(line));
  }

  /** Ends the response in process.exit(), where nothing can be awaited. */
  endNow(): void {
    if (this.#phase === 'ended') return;
    try {
      if (this.#response?.hooks?.beforeSend.some((hook) => hook() !== undefined)) {
        throw new Error('process.exit() was called before a session was stored: return from the script instead');
      }
      this.#sendNow('last');
    } catch (error) {
      this.fail(error);
    }
  }

  /** A script that has printed may still end on a Response, such as that of a fetch(), and doesn't mean it. */
  #answersWith(result: unknown): result is Response {
    return !this.#printed && isResponse(result);
  }

  #endText(): void {
    if (this.#text !== '') this.#pieces.push(Buffer.from(this.#text));
    this.#text = '';
  }

  /** Sends what is gathered without asking the hooks. */
  #sendNow(delivery: Delivery): undefined {
    if (this.#phase !== 'open') return;
    this.#endText();
    const bytes = this.#pieces.length === 1 ? this.#pieces.pop()! : Buffer.concat(this.#pieces.splice(0));
    this.#gathered = 0;
    try {
      this.#sink.write(bytes, delivery);
      if (delivery === 'last') this.#close('ended');
    } catch (error) {
      this.fail(error);
      // print() has told the script that the client is gone, so further output is not logged as an error.
      this.#phase = 'gone';
    }
  }

  #schedule(): void {
    this.#scheduled ??= setImmediate(() => {
      this.#scheduled = undefined;
      void this.#deliver('more');
    });
  }

  #deliver(delivery: Delivery): Promise<void> | undefined {
    if (delivery === 'last') this.hosted = false;
    const hooks = this.#response!.hooks?.beforeSend;
    if (!hooks?.length) return this.#sendNow(delivery);
    return (this.#queue = this.#deliverAfterHooks(hooks, delivery, this.#queue));
  }

  async #deliverAfterHooks(
    hooks: ResponseHooks['beforeSend'],
    delivery: Delivery,
    earlier?: Promise<void>,
  ): Promise<void> {
    await earlier;
    try {
      // The script runs on while a hook works, so what it prints meanwhile needs another round.
      for (let gathered = -1; gathered !== this.#gathered && this.#phase !== 'ended';) {
        gathered = this.#gathered;
        for (const hook of hooks) await hook();
      }
      this.#sendNow(delivery);
    } catch (error) {
      this.fail(error);
    }
  }

  #scriptFailed(error: unknown): Promise<void> | undefined {
    if (!(error instanceof ScriptDied)) return this.fail(error);
    this.#logFailure(error.message);
    return this.#deliver('last');
  }

  #logRefusal(error: CgiError): void {
    const isFault = error.status >= 500;
    if (textInPlaceOf(error) === undefined) return isFault ? this.#logFailure(error.message) : undefined;
    if (isFault || this.#application.settings.onError !== 'silent') logRefusal(error, (text) => this.#logFailure(text));
  }

  #logFailure(text: string): void {
    const { REQUEST_METHOD: method, SCRIPT_NAME: name = '', PATH_INFO: path = '' } = this.#env;
    this.log(`cgi-simple: ${method ? `${method} ${name + path || '/'}: ` : ''}${text}`);
  }

  #breakOff(phase: 'gone' | 'ended'): void {
    this.#close(phase);
    this.#broken = true;
    this.#aborter?.abort();
  }

  #close(phase: 'gone' | 'ended'): void {
    this.#phase = phase;
    this.#text = '';
    this.#pieces = [];
    if (this.#scheduled) clearImmediate(this.#scheduled);
    if (this.#response) closeUploads(this.#response.request.parsed);
  }
}
