import { closeSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import type { Fields } from '../codec/urlencoded';
import { Query } from '../query/query';
import { CgiResponse } from '../response/cgi-response';
import { CgiRequest } from '../request/cgi-request';
import { readSome } from '../system/descriptors';
import { DEFAULT_SETTINGS } from '../request/settings';
import { type OpenLog, openLog } from './open';
import { type FormLogOptions, resolveLogOptions } from './options';
import { RecordParser } from './parser';

const READ_BYTES = 64 * 1024;

/** V8 grows its heap by how much outlives each collection, and the text being parsed always does. */
const CHUNK_BYTES = 4 * 1024;

/** `new Query(readFormLog(file))` takes one record and drops the reader, which must not cost a server a descriptor. */
const forgotten = new FinalizationRegistry<number>(closeSync);

const toQuery = (fields: Fields): Query => new Query(new CgiResponse(new CgiRequest(DEFAULT_SETTINGS, { fields })));

/**
 * The records of a log, read as they are asked for. A file that it opened is closed at the end, on an error, when a
 * loop is left, or on disposal.
 * @example using reader = readFormLog('orders.log'); const first = new Query(reader);
 */
export interface FormLogReader extends IterableIterator<Query>, Disposable {
  /** The line on which the latest record starts. */
  readonly line: number;
}

class Reader implements FormLogReader {
  readonly #parser: RecordParser;
  readonly #buffer = Buffer.allocUnsafe(READ_BYTES);
  #unparsed = this.#buffer.subarray(0, 0);
  readonly #own: number | undefined;
  #fd: number | undefined;

  constructor(parser: RecordParser, { fd, own }: OpenLog) {
    this.#parser = parser;
    [this.#fd, this.#own] = [fd, own];
    if (own !== undefined) forgotten.register(this, own, this);
  }

  get line(): number {
    return this.#parser.recordLine;
  }

  next(): IteratorResult<Query, undefined> {
    try {
      while (this.#fd !== undefined) {
        const fields = this.#parser.next();
        if (fields) return { done: false, value: toQuery(fields) };
        if (this.#parser.ended) break;
        if (this.#unparsed.length === 0) this.#unparsed = this.#buffer.subarray(0, readSome(this.#fd, this.#buffer));
        if (this.#unparsed.length === 0) this.#parser.end();
        else this.#parser.push(this.#unparsed.subarray(0, CHUNK_BYTES));
        this.#unparsed = this.#unparsed.subarray(CHUNK_BYTES);
      }
    } catch (error) {
      this.return();
      throw error;
    }
    return this.return();
  }

  return(): IteratorResult<Query, undefined> {
    this.#fd = undefined;
    // Only a file that we opened is registered, and only until it is closed.
    if (forgotten.unregister(this)) closeSync(this.#own!);
    return { done: true, value: undefined };
  }

  [Symbol.iterator](): this {
    return this;
  }

  [Symbol.dispose](): void {
    this.return();
  }
}

/**
 * Reads a form log from a path or a descriptor, in constant memory. A descriptor is left open.
 * @example for (const order of readFormLog('orders.log')) total += Number(order.param('total'));
 */
export function readFormLog(file: string | URL | number, options: FormLogOptions = {}): FormLogReader {
  if (typeof file !== 'string' && typeof file !== 'number' && !(file instanceof URL)) {
    throw new TypeError('readFormLog() takes a path or a descriptor; for a stream, use streamFormLog()');
  }
  const path = file instanceof URL ? fileURLToPath(file) : file;
  const name = typeof path === 'string' ? path : path === 0 ? 'standard input' : `descriptor ${path}`;
  const settings = resolveLogOptions(options, name);
  return new Reader(new RecordParser(settings), openLog(path, settings));
}

/** Feeds a stream to a parser, and gives each record as `wrap` makes it. */
export async function* parseStream<T>(
  stream: AsyncIterable<Uint8Array | string>,
  parser: RecordParser,
  wrap: (fields: Fields) => T,
): AsyncGenerator<T, void> {
  for await (const chunk of stream) {
    const bytes =
      typeof chunk === 'string' ? Buffer.from(chunk) : Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
    for (let at = 0; at < bytes.length; at += CHUNK_BYTES) {
      parser.push(bytes.subarray(at, at + CHUNK_BYTES));
      for (let fields; (fields = parser.next());) yield wrap(fields);
    }
  }
  parser.end();
  for (let fields; (fields = parser.next());) yield wrap(fields);
}

/**
 * Reads a form log from a Node or web stream, in constant memory. Each record comes as soon as its `=` does.
 * @example for await (const order of streamFormLog(process.stdin)) console.log(order.param('name'));
 */
export function streamFormLog(
  stream: AsyncIterable<Uint8Array | string>,
  options: FormLogOptions = {},
): AsyncIterableIterator<Query> {
  if (typeof stream?.[Symbol.asyncIterator] !== 'function') {
    throw new TypeError('streamFormLog() takes a readable stream; for a path, use readFormLog()');
  }
  if (options.lock) throw new TypeError("A stream cannot be locked: give readFormLog() the file's path");
  const { path } = stream as { path?: unknown };
  const parser = new RecordParser(resolveLogOptions(options, typeof path === 'string' ? path : 'stream'));
  return parseStream(stream, parser, toQuery);
}
