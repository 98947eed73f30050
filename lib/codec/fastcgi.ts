// The records of FastCGI 1.0. Section numbers are those of its specification.
import { isAscii } from 'node:buffer';
import { decodeVariable } from './variable';

export const BEGIN_REQUEST = 1;
export const ABORT_REQUEST = 2;
export const END_REQUEST = 3;
export const PARAMS = 4;
export const STDIN = 5;
export const STDOUT = 6;
export const STDERR = 7;
export const GET_VALUES = 9;
export const GET_VALUES_RESULT = 10;
export const UNKNOWN_TYPE = 11;

export const RESPONDER = 1;
export const KEEP_CONN = 1;

export const REQUEST_COMPLETE = 0;
export const OVERLOADED = 2;
export const UNKNOWN_ROLE = 3;

const HEADER_BYTES = 8;
/** The longest content that needs no padding. */
const MAX_CONTENT = 0xfff8;
const NOTHING = Buffer.alloc(0);

/** Bytes that are not FastCGI. The connection can't go on. */
export class ProtocolError extends Error {}

/** Splits a connection's bytes, pushed in any pieces, into records. */
export class RecordReader {
  /** The start of a record, with room for the rest of it. */
  #partial: Buffer | undefined;
  #filled = 0;
  readonly #onRecord: (type: number, id: number, content: Buffer) => void;

  /** A record's content is a view of a pushed chunk. */
  constructor(onRecord: (type: number, id: number, content: Buffer) => void) {
    this.#onRecord = onRecord;
  }

  get isMidRecord(): boolean {
    return this.#partial !== undefined;
  }

  push(chunk: Buffer): void {
    let at = 0;
    while (this.#partial && at < chunk.length) {
      const partial = this.#partial;
      const copied = chunk.copy(partial, this.#filled, at);
      at += copied;
      this.#filled += copied;
      if (this.#filled === partial.length) this.#read(partial, 0);
    }
    if (at < chunk.length) this.#read(chunk, at);
  }

  #read(bytes: Buffer, at: number): void {
    this.#partial = undefined;
    while (at < bytes.length) {
      if (bytes[at] !== 1) throw new ProtocolError('the bytes are not FastCGI 1.0; is the server speaking HTTP?');
      const hasHeader = bytes.length - at >= HEADER_BYTES;
      const length = hasHeader ? (bytes[at + 4]! << 8) | bytes[at + 5]! : 0;
      const size = HEADER_BYTES + length + (hasHeader ? bytes[at + 6]! : 0);
      if (at + size > bytes.length) {
        this.#partial = Buffer.allocUnsafe(size);
        this.#filled = bytes.copy(this.#partial, 0, at);
        return;
      }
      const content = length === 0 ? NOTHING : bytes.subarray(at + HEADER_BYTES, at + HEADER_BYTES + length);
      this.#onRecord(bytes[at + 1]!, (bytes[at + 2]! << 8) | bytes[at + 3]!, content);
      at += size;
    }
  }
}

/** Section 3.4: a length takes one byte, or four with the top bit set. */
function lengthAt(bytes: Buffer, at: number): number {
  const isLong = bytes[at]! >= 0x80;
  if (at + (isLong ? 4 : 1) > bytes.length) throw new ProtocolError('a name-value pair is cut short');
  return isLong ? bytes.readUInt32BE(at) & 0x7fffffff : bytes[at]!;
}

/** Reads name-value pairs as variables. */
export function parseVariables(bytes: Buffer, charset?: string): Record<string, string> {
  const text = bytes.toString('latin1');
  const allAscii = isAscii(bytes);
  const variables: Record<string, string> = {};
  for (let at = 0; at < bytes.length;) {
    const nameLength = lengthAt(bytes, at);
    at += bytes[at]! < 0x80 ? 1 : 4;
    const valueLength = lengthAt(bytes, at);
    at += bytes[at]! < 0x80 ? 1 : 4;
    const start = at + nameLength;
    const end = start + valueLength;
    if (end > bytes.length) throw new ProtocolError('a name-value pair is cut short');
    const name = text.slice(at, start);
    let value = text.slice(start, end);
    if (!allAscii && /[\x80-\xff]/.test(value)) value = decodeVariable(name, bytes.subarray(start, end), charset);
    // nginx before 1.23 passes a repeated header as a repeated variable. A second host is a correction.
    const earlier = name.startsWith('HTTP_') && name !== 'HTTP_HOST' ? variables[name] : undefined;
    variables[name] = earlier === undefined ? value : earlier + (name === 'HTTP_COOKIE' ? '; ' : ', ') + value;
    at = end;
  }
  return variables;
}

/** Writes name-value pairs that are short and ASCII. */
export function formatVariables(variables: Iterable<readonly [string, string]>): Buffer {
  const pairs = Array.from(variables, ([name, value]) => String.fromCharCode(name.length, value.length) + name + value);
  return Buffer.from(pairs.join(''), 'latin1');
}

/** Records are padded to eight bytes, as section 3.3 advises. cgi-fcgi breaks on a header that two reads split. */
const padded = (length: number): number => (length + 7) & ~7;

function putHeader(out: Buffer, at: number, type: number, id: number, length: number): number {
  out[at] = 1;
  out[at + 1] = type;
  out[at + 2] = id >> 8;
  out[at + 3] = id;
  out[at + 4] = length >> 8;
  out[at + 5] = length;
  out[at + 6] = padded(length) - length;
  out[at + 7] = 0;
  return at + HEADER_BYTES;
}

function putZeros(out: Buffer, at: number, end: number): number {
  while (at < end) out[at++] = 0;
  return end;
}

/** One record, which may be empty. */
export function formatRecord(type: number, id: number, content: Uint8Array): Buffer {
  const out = Buffer.alloc(HEADER_BYTES + padded(content.length));
  out.set(content, putHeader(out, 0, type, id, content.length));
  return out;
}

export function formatEndRequest(id: number, protocolStatus: number, appStatus = 0): Buffer {
  return formatRecord(END_REQUEST, id, Uint8Array.of(0, 0, 0, appStatus, protocolStatus, 0, 0, 0));
}

/** The same records as `formatStream` gives, as headers and padding around views of the data. */
export function frameStream(type: number, id: number, data: Buffer): Buffer[] {
  const pieces: Buffer[] = [];
  for (let start = 0; start < data.length; start += MAX_CONTENT) {
    const [header, content] = [Buffer.allocUnsafe(HEADER_BYTES), data.subarray(start, start + MAX_CONTENT)];
    putHeader(header, 0, type, id, content.length);
    pieces.push(header, content);
  }
  return data.length % 8 === 0 ? pieces : [...pieces, Buffer.alloc(padded(data.length) - data.length)];
}

/** A piece of a stream in as many records as it takes. With `last`, the stream's end and the request's follow. */
export function formatStream(type: number, id: number, data: Buffer, last: boolean): Buffer {
  const records = Math.ceil(data.length / MAX_CONTENT);
  const out = Buffer.allocUnsafe(records * HEADER_BYTES + padded(data.length) + (last ? 3 * HEADER_BYTES : 0));
  let at = 0;
  for (let start = 0; start < data.length; start += MAX_CONTENT) {
    const length = Math.min(MAX_CONTENT, data.length - start);
    at = putHeader(out, at, type, id, length);
    out.set(records === 1 ? data : data.subarray(start, start + length), at);
    at = putZeros(out, at + length, at + padded(length));
  }
  if (last) putZeros(out, putHeader(out, putHeader(out, at, type, id, 0), END_REQUEST, id, 8), out.length);
  return out;
}
