import { decoderFor, decodeUnlabelled } from '../codec/charset';
import { GrowingBuffer } from '../codec/growing-buffer';
import { escapeHighBytes } from '../codec/percent';
import { CgiError, limitRefusal, refusal } from '../errors';
import { FieldCollector, type ParsedRequest } from './parsed-request';
import { overLimit } from './limits';
import { type MediaType, parseMediaType, URLENCODED } from './media-type';
import type { MultipartReader } from './multipart';
import type { Settings } from './settings';
import { queryStringOf, takesBody, type Variables } from './variables';
import { lazy } from '../system/lazy';

const loadMultipart = lazy(() => require('./multipart') as typeof import('./multipart'));

/** Of a chunked body, busybox passes the start with its framing. uWSGI and Tomcat pass nothing, and leave us waiting. */
function losesBody(
  { SERVER_SOFTWARE: server = '', CONTENT_LENGTH: length, CONTENT_TYPE: type }: Variables,
  chunked: boolean,
): boolean {
  if (chunked) return /^busybox/i.test(server) || (!length && /^(uwsgi|tomcat)/i.test(server));
  // By default Tomcat hides that a body was chunked. But a multipart body is never empty.
  return !length && server === 'TOMCAT' && /^multipart\//i.test(type ?? '');
}

/**
 * Turns a request's variables and body into a ParsedRequest. It does no reading of its own: a driver pushes bytes while
 * `wanted` is above 0, and then calls `end`. A refusal is never thrown; it comes back as the ParsedRequest's `error`.
 */
export class RequestParser {
  /** How many more bytes to push: Infinity for a body of unknown length, 0 when it is complete or refused. */
  wanted = 0;
  /** How many bytes of a refused body were never pushed. */
  unread = 0;
  readonly #env: Variables;
  readonly #settings: Settings;
  #total: number | undefined;
  #received = 0;
  #type: MediaType | undefined;
  #multipart: MultipartReader | undefined;
  /** Any other body. */
  #buffer: GrowingBuffer | undefined;
  #error: CgiError | undefined;

  /** `framed` says that the driver can tell where a body without a length ends. */
  constructor(env: Variables, settings: Settings, framed: boolean) {
    this.#env = env;
    this.#settings = settings;
    try {
      this.#begin(framed);
    } catch (error) {
      this.fail(error);
    }
  }

  /** Bytes past the declared length are ignored. The chunk may be overwritten once this returns. */
  push(chunk: Buffer): void {
    if (chunk.length > this.wanted) chunk = chunk.subarray(0, this.wanted);
    if (chunk.length === 0) return;
    try {
      this.#received += chunk.length;
      this.wanted -= chunk.length;
      this.#checkSize(this.#received);
      if (this.#multipart) this.#multipart.push(chunk);
      else this.#keep(chunk);
      this.#settings.onProgress?.({ received: this.#received, total: this.#total, file: this.#multipart?.progress() });
    } catch (error) {
      this.fail(error);
    }
  }

  /** Gives the request up and frees what it holds. Any error but a refusal is thrown on. */
  fail(error: unknown): void {
    this.unread = this.#total === undefined ? this.wanted : this.#total - this.#received;
    this.wanted = 0;
    this.#release();
    if (!(error instanceof CgiError)) throw error;
    this.#error ??= error;
  }

  /** For a driver whose source broke off. */
  abort(cause?: unknown): void {
    const of = this.#total === undefined ? '' : ` of ${this.#total}`;
    this.fail(refusal('INCOMPLETE_BODY', `the body ended after ${this.#received}${of} bytes`, cause));
  }

  end(): ParsedRequest {
    if (this.wanted > 0 && this.#total !== undefined) this.abort();
    try {
      if (!this.#error) return this.#finish();
    } catch (error) {
      this.fail(error);
    } finally {
      this.#release();
    }
    return { fields: new Map(), error: this.#error };
  }

  #begin(framed: boolean): void {
    const { REQUEST_METHOD: method, CONTENT_LENGTH: length } = this.#env;
    if (!method)
      throw refusal('NO_REQUEST', 'REQUEST_METHOD is not set; to read the command line, set the option debug to 1');
    if (length) {
      if (!/^\d+$/.test(length)) throw refusal('BAD_CONTENT_LENGTH', 'CONTENT_LENGTH is not a number of bytes');
      this.#total = Number(length);
      this.#checkSize(this.#total);
    }
    if (method === 'GET' || method === 'HEAD') return;
    // Apache's mod_cgi passes a chunked body, already decoded, with no length.
    const chunked = /chunked/i.test(this.#env.HTTP_TRANSFER_ENCODING ?? '');
    if (losesBody(this.#env, chunked)) {
      throw refusal('LENGTH_REQUIRED', 'this server does not pass on a chunked body; send a Content-Length');
    }
    this.wanted = this.#total ?? (framed || chunked ? Infinity : 0);
    if (this.wanted === 0) return;

    const type = (this.#type = parseMediaType(this.#env.CONTENT_TYPE ?? ''));
    const isMultipart = type.type === 'multipart/form-data';
    const coding = this.#env.HTTP_CONTENT_ENCODING;
    if (coding && (isMultipart || type.type === URLENCODED) && /gzip|deflate|br|zstd|compress/i.test(coding)) {
      throw refusal('COMPRESSED_BODY', 'the form is compressed; send it with no Content-Encoding');
    }
    const { limits } = this.#settings;
    if (isMultipart) this.#multipart = new (loadMultipart().MultipartReader)(type, this.#settings);
    else if ((this.#total ?? 0) > limits.memoryBytes) throw overLimit('memoryBytes', limits);
  }

  #checkSize(bytes: number): void {
    const { postMax } = this.#settings;
    if (postMax >= 0 && bytes > postMax) {
      throw limitRefusal('POST_MAX', postMax, `the body is over ${postMax} bytes; raise postMax`);
    }
  }

  #keep(chunk: Buffer): void {
    const { limits } = this.#settings;
    if (this.#received > limits.memoryBytes) throw overLimit('memoryBytes', limits);
    (this.#buffer ??= new GrowingBuffer(this.#total ?? limits.memoryBytes)).append(chunk);
  }

  #finish(): ParsedRequest {
    const method = this.#env.REQUEST_METHOD;
    const collector = new FieldCollector(this.#settings);
    const { fields, sent } = collector;
    if (!takesBody(method)) collector.addUrlencoded(queryStringOf(this.#env));
    if (this.#received === 0) return { fields, sent };
    if (this.#multipart) return this.#multipart.end(collector);

    const { type, charset } = this.#type!;
    const body = this.#buffer!.bytes();
    if (type === URLENCODED) {
      collector.addUrlencoded(escapeHighBytes(body), charset);
      return { fields, sent, body };
    }
    // An unknown label such as charset=binary loses nothing here, since body() has the bytes.
    const label = charset ?? this.#settings.charset;
    const decode = (label && decoderFor(label)) || decodeUnlabelled;
    if (takesBody(method)) {
      fields.set(`${method}DATA`, [decode(body)]);
      sent.push(() => [[`${method}DATA`, body]]);
    }
    return { fields, sent, body };
  }

  #release(): void {
    this.#multipart?.close();
    this.#multipart = this.#buffer = undefined;
  }
}
