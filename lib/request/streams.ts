import type { IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import { limitRefusal } from '../errors';
import type { ParsedRequest } from './parsed-request';
import { fetchVariables, nodeVariables } from './http-variables';
import { RequestParser } from './parser';
import type { Settings } from './settings';
import type { Variables } from './variables';

/** A body as a Node stream, a web stream or any other source of chunks. */
export type BodySource = AsyncIterable<Uint8Array | string> | Iterable<Uint8Array | string>;

/** What `Query.fromRequest` reads. */
export type RequestSource = IncomingMessage | Request | { env: Variables; body?: BodySource | null };

export interface OpenRequest {
  env: Variables;
  body: BodySource | null | undefined;
}

const USED = 'The body of this request was already read: put cgi-simple before any body parser';

export function openRequest(source: RequestSource, { charset }: Settings, scriptName?: string): OpenRequest {
  if ('rawHeaders' in source) {
    if (source.readableDidRead) throw new TypeError(USED);
    if (source.readableEncoding)
      throw new TypeError(
        'The request has an encoding set, which would damage uploads: do not call setEncoding() on it',
      );
    return { env: nodeVariables(source, scriptName, charset), body: source };
  }
  if ('env' in source) return { env: { ...source.env }, body: source.body };
  if (typeof source.url !== 'string') throw new TypeError('Expected an IncomingMessage, a Request or { env, body }');
  if (source.bodyUsed) throw new TypeError(USED);
  return { env: fetchVariables(source, scriptName, charset), body: source.body };
}

type Chunks = AsyncIterator<Uint8Array | string> | Iterator<Uint8Array | string>;

function chunksOf(body: BodySource): Chunks {
  if (typeof body === 'string' || body instanceof Uint8Array) return [body].values();
  // Destroying an IncomingMessage would close the socket before the refusal could be sent.
  if ('iterator' in body) return (body as Readable).iterator({ destroyOnReturn: false }) as Chunks;
  return Symbol.asyncIterator in body ? body[Symbol.asyncIterator]() : body[Symbol.iterator]();
}

function toBuffer(chunk: Uint8Array | string): Buffer {
  return typeof chunk === 'string' ? Buffer.from(chunk) : Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
}

export function stalled(milliseconds: number): Error {
  return limitRefusal('TIMEOUT', milliseconds, `no data came for ${milliseconds} ms; raise the option timeout`);
}

/** Gives undefined when `next` takes longer than `milliseconds`. */
function within<T>(milliseconds: number, next: Promise<T> | T): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, milliseconds, undefined);
    void Promise.resolve(next)
      .then(resolve, reject)
      .finally(() => clearTimeout(timer));
  });
}

/** Reads a request whose body is a stream. With a `timeout`, a body that stalls for that long is refused. */
export async function readStreamRequest(
  { env, body }: OpenRequest,
  settings: Settings,
  timeout = 0,
): Promise<ParsedRequest> {
  const parser = new RequestParser(env, settings, body != null);
  if (parser.wanted === 0 || body == null) return parser.end();
  const chunks = chunksOf(body);
  try {
    while (parser.wanted > 0) {
      let step;
      try {
        step = await (timeout > 0 ? within(timeout, chunks.next()) : chunks.next());
      } catch (error) {
        parser.abort(error);
        break;
      }
      if (step === undefined) parser.fail(stalled(timeout));
      else if (step.done) break;
      else parser.push(toBuffer(step.value));
    }
  } finally {
    // Not awaited: a stalled source answers only when its read does.
    Promise.resolve(chunks.return?.()).catch(() => {});
  }
  return parser.end();
}
