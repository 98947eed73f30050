import { decoderFor, decodeUnlabelled } from '../codec/charset';
import type { ResponseHead } from '../codec/response-head';
import { headersOf } from '../host/fetch';
import type { Transport } from '../host/translation';
import { charsetIn } from '../response/headers';

export interface TestResponse {
  /** The URL that was asked for; after redirects, the last. */
  url: string;
  status: number;
  statusText: string;
  headers: Headers;
  body: Buffer;
  /** The body, decoded with the charset that it declares. */
  text: string;
  /** The body, parsed as JSON. If it is not JSON, the error shows the status, the body's start and the error log. */
  json(): unknown;
  /** What the web server's error log would have got, such as the error behind a 500. */
  errorLog: string[];
}

function parseJson({ text, status, errorLog }: Omit<TestResponse, 'json'>): unknown {
  try {
    return JSON.parse(text);
  } catch (cause) {
    const facts = `Its status is ${status}, and it starts with ${JSON.stringify(text.slice(0, 200))}`;
    throw new SyntaxError([`The response is not JSON. ${facts}`, ...errorLog].join('\n'), { cause });
  }
}

/** A transport that keeps the response. */
export class Recorder implements Transport {
  readonly #chunks: Buffer[] = [];
  readonly #errorLog: string[] = [];
  #head: ResponseHead | undefined;
  #wasCut = false;

  send(head: ResponseHead | undefined, body: Buffer): void {
    this.#head ??= head;
    this.#chunks.push(body);
  }

  drained(): undefined {
    return undefined;
  }

  cut(): void {
    this.#wasCut = true;
  }

  log(line: string): void {
    this.#errorLog.push(line);
  }

  /** Throws for a response that broke off, as fetch does. */
  response(url: URL): TestResponse {
    if (this.#wasCut || !this.#head) throw new Error(`The response broke off: ${this.#errorLog.join('; ')}`);
    const { status, reason } = this.#head;
    const [headers, body] = [headersOf(this.#head.headers), Buffer.concat(this.#chunks)];
    const decode = decoderFor(charsetIn(headers.get('content-type') ?? '') ?? '') ?? decodeUnlabelled;
    const [text, errorLog] = [decode(body), this.#errorLog];
    const response = { url: url.href, status, statusText: reason, headers, body, text, errorLog };
    return { ...response, json: () => parseJson(response) };
  }
}
