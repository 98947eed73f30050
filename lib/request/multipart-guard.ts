import { type PartHeader, parsePartHeader } from '../codec/part-header';
import { type CgiError, refusal } from '../errors';
import { DEFAULT_LIMITS, type Limits, overLimit } from './limits';

export interface GuardEvents {
  /** The start of a part, in place of its header lines. */
  header(header: PartHeader): void;
  /** Content, or the preamble. Where `delimited`, the bytes end with the whole of the delimiter that follows it. */
  content(bytes: Buffer, delimited: boolean): void;
  /** Content in which no delimiter begins or ends, after content of which the same was true at its end. */
  plainContent(bytes: Buffer): void;
  /** All that is no part's content, in order, but for the delimiter that ends a part. A header's comes before `header`. */
  framing?(bytes: Buffer): void;
}

const NOTHING = Buffer.alloc(0);
const CRLF = Buffer.from('\r\n');
const BLANK_LINE = Buffer.from('\r\n\r\n');

/** RFC 2046 5.1.1 lets blanks follow a boundary. */
const MAX_PADDING = 256;

const OUTSIDE = 'a part lies outside its boundaries';

export function malformed(cause: string): CgiError {
  return refusal('MALFORMED_MULTIPART', `the multipart body is malformed: ${cause}`);
}

/**
 * Stands in front of busboy, which skips a part whose header it can't read and cuts a value at a line that only
 * starts like the boundary. The guard checks each delimiter and takes the header lines out of the stream.
 */
export class MultipartGuard {
  readonly #delimiter: Buffer;
  readonly #limits: Limits;
  readonly #events: GuardEvents;
  #state: 'preamble' | 'header' | 'content' | 'epilogue' = 'preamble';
  /** Bytes of header lines, preamble and epilogue. */
  #framing = 0;
  /** The last bytes of content, in which a delimiter may have begun. The first delimiter needs no CRLF. */
  #tail: Buffer = CRLF;
  /** Whether the content so far is known to end outside any delimiter. */
  #clear = false;
  /** What has come since the last delimiter. */
  #pending: Buffer = NOTHING;
  /** The last text of the preamble or the epilogue. */
  #skipped = '';

  constructor(boundary: string, limits: Limits, events: GuardEvents) {
    this.#delimiter = Buffer.from(`\r\n--${boundary}`);
    this.#limits = limits;
    this.#events = events;
  }

  push(chunk: Buffer): void {
    while (chunk.length > 0) chunk = this.#state === 'header' ? this.#scanHeader(chunk) : this.#scanContent(chunk);
  }

  end(): void {
    const closed = this.#state === 'epilogue' || /^--[ \t]*$/.test(this.#pending.toString('latin1'));
    if (!closed) throw malformed('its closing boundary is missing');
    this.#events.framing?.(this.#pending);
  }

  /** Each scan gives back the bytes that it has not used. */
  #scanContent(chunk: Buffer): Buffer {
    const { length } = this.#delimiter;
    const seam = this.#tail.length === 0 ? NOTHING : Buffer.concat([this.#tail, chunk.subarray(0, length - 1)]);
    const inSeam = seam.indexOf(this.#delimiter);
    const inChunk = inSeam < 0 ? chunk.indexOf(this.#delimiter) : -1;
    if (inSeam < 0 && inChunk < 0) {
      const recent = chunk.length < length && seam.length > 0 ? seam : chunk;
      this.#tail = Buffer.from(recent.subarray(1 - length));
      if (this.#state !== 'content') this.#skip(chunk);
      const wasClear = this.#clear;
      this.#clear = chunk.length >= length && !this.#tailMayBeDelimiter();
      if (this.#state === 'content' && wasClear && this.#clear) this.#events.plainContent(chunk);
      else if (this.#state !== 'epilogue') this.#events.content(chunk, false);
      return NOTHING;
    }
    if (this.#state === 'epilogue') throw malformed(OUTSIDE);
    const end = (inSeam < 0 ? inChunk : inSeam - this.#tail.length) + length;
    if (this.#state === 'preamble') this.#skip(chunk.subarray(0, end));
    this.#state = 'header';
    this.#tail = NOTHING;
    this.#clear = false;
    this.#events.content(chunk.subarray(0, end), true);
    return chunk.subarray(end);
  }

  /** A delimiter has one CR, at its start. */
  #tailMayBeDelimiter(): boolean {
    const start = this.#tail.lastIndexOf(0x0d);
    return start >= 0 && this.#delimiter.compare(this.#tail, start, undefined, 0, this.#tail.length - start) === 0;
  }

  #scanHeader(chunk: Buffer): Buffer {
    const bytes = this.#pending.length === 0 ? chunk : Buffer.concat([this.#pending, chunk]);
    const rest = this.#readHeader(bytes);
    this.#pending = rest === undefined ? Buffer.from(bytes) : NOTHING;
    return rest ?? NOTHING;
  }

  /** Gives undefined while more bytes are needed. */
  #readHeader(bytes: Buffer): Buffer | undefined {
    const closing = bytes[0] === 0x2d && bytes[1] === 0x2d;
    let lineEnd = closing ? 2 : 0;
    while (lineEnd < MAX_PADDING && (bytes[lineEnd] === 0x20 || bytes[lineEnd] === 0x09)) lineEnd++;
    if (closing && (bytes[lineEnd] === 0x0d || bytes[lineEnd] === 0x0a)) {
      this.#state = 'epilogue';
      this.#skipped = '';
      this.#events.framing?.(bytes.subarray(0, lineEnd));
      return bytes.subarray(lineEnd);
    }
    if (bytes.length < lineEnd + (closing ? 1 : 2)) return undefined;
    if (bytes[lineEnd] === 0x0a) throw malformed('its lines must end with CRLF');
    if (bytes[lineEnd] !== 0x0d || bytes[lineEnd + 1] !== 0x0a)
      throw malformed('a line of data starts with the boundary');

    // The header lines count with their own line ends, and without the blank line.
    const furthest = lineEnd + this.#limits.partHeaderBytes + 4;
    const blank = bytes.subarray(0, furthest).indexOf(BLANK_LINE, lineEnd);
    if (blank < 0 && bytes.length >= furthest) throw overLimit('partHeaderBytes', this.#limits);
    if (blank < 0 || bytes.length < blank + 2 + this.#delimiter.length) return undefined;

    const lines = bytes.subarray(lineEnd, blank + 2);
    if (lines.includes(this.#delimiter)) throw malformed('the header of a part does not end');
    this.#countFraming(lines.length);
    // A part with no content may share its blank line with the next delimiter (RFC 2046 5.1.1).
    const shared = this.#delimiter.equals(bytes.subarray(blank + 2, blank + 2 + this.#delimiter.length));
    const end = blank + (shared ? 2 : 4);
    this.#events.framing?.(bytes.subarray(0, end));
    this.#events.header(this.#parse(lines.toString('latin1', 2, lines.length - 2)));
    this.#state = 'content';
    return bytes.subarray(end);
  }

  /** RFC 2046 5.1.1 has text around the parts ignored. A header there is a part behind a damaged boundary. */
  #skip(bytes: Buffer): void {
    this.#countFraming(bytes.length);
    this.#events.framing?.(bytes);
    const text = this.#skipped + bytes.toString('latin1');
    if (/content-disposition:/i.test(text)) throw malformed(OUTSIDE);
    this.#skipped = text.slice(-'content-disposition'.length);
  }

  /** Framing is kept for `request()`. A small `memoryBytes` is meant for values, not for this. */
  #countFraming(bytes: number): void {
    this.#framing += bytes;
    if (this.#framing > Math.max(this.#limits.memoryBytes, DEFAULT_LIMITS.memoryBytes))
      throw overLimit('memoryBytes', this.#limits);
  }

  #parse(block: string): PartHeader {
    try {
      return parsePartHeader(block);
    } catch (error) {
      throw error instanceof SyntaxError ? malformed(error.message) : error;
    }
  }
}
