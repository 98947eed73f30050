import type { Readable, Writable } from 'node:stream';
import { type Decoder, decoderFor } from '../codec/charset';
import type { PartHeader } from '../codec/part-header';
import { baseName, relativePath } from '../codec/file-names';
import { GrowingBuffer } from '../codec/growing-buffer';
import { withoutNul } from '../codec/replace';
import { refusal } from '../errors';
import { type FieldCollector, type ParsedRequest, requireDecoder, type SentFile } from './parsed-request';
import { overLimit } from './limits';
import { type MediaType, parseMediaType } from './media-type';
import { type GuardEvents, malformed, MultipartGuard } from './multipart-guard';
import type { Progress, Settings } from './settings';
import { Spool } from './spool';
import { Upload } from './upload';
import { lazy } from '../system/lazy';

const loadBusboy = lazy(() => require('busboy') as typeof import('busboy'));

/** A part as bytes. It is decoded at the end, since a later `_charset_` field applies to it too. */
interface Part {
  name: Buffer;
  nameCharset: string | undefined;
  filename: Buffer | undefined;
  filenameCharset: string | undefined;
  contentType: Buffer | undefined;
  value: Buffer | undefined;
  /** Where a file lies in the spool. */
  start: number;
  size: number;
  /** How many bytes of framing came before its content. */
  framed: number;
  upload: Upload | undefined;
}

// busboy gets headers that it is sure to read, and gives a field's bytes back as Latin-1.
const FIELD_HEADER = Buffer.from('\r\nContent-Disposition: form-data; name=x\r\n\r\n');
const FILE_HEADER = Buffer.from('\r\nContent-Disposition: form-data; name=x; filename=x\r\n\r\n');

const bytesOf = (text: string | undefined): Buffer | undefined =>
  text === undefined ? text : Buffer.from(text, 'latin1');

/** A slice would keep the whole header alive. */
const shortCopy = (label: string | undefined): string | undefined => bytesOf(label)?.toString('latin1', 0, 40);

const nameOf = (part: Part, decode: Decoder): string => (decoderFor(part.nameCharset ?? '') ?? decode)(part.name);
const pathOf = (part: Part, decode: Decoder): string =>
  (decoderFor(part.filenameCharset ?? '') ?? decode)(part.filename!);

/** The body as it was sent, put together again from what was kept of it. */
function piecesOf(framing: Buffer, parts: Part[], delimiter: Buffer): (Buffer | Upload)[] {
  const pieces = parts.flatMap(({ framed, value, upload }, index) => [
    framing.subarray(parts[index - 1]?.framed ?? 0, framed),
    value ?? upload ?? Buffer.alloc(0),
    delimiter,
  ]);
  return [...pieces, framing.subarray(parts.at(-1)?.framed ?? 0)];
}

/** Reads a multipart/form-data body synchronously. Files go to the spool as they arrive. */
export class MultipartReader implements GuardEvents {
  readonly #settings: Settings;
  readonly #charset: string | undefined;
  readonly #delimiter: Buffer;
  readonly #guard: MultipartGuard;
  readonly #busboy: Writable;
  readonly #spool = new Spool();
  readonly #framing = new GrowingBuffer();
  readonly #parts: Part[] = [];
  #part: Part | undefined;
  #lastFile: Part | undefined;
  #stream: Readable | undefined;
  #isForm = false;
  #files = 0;
  #held = 0;

  constructor({ boundary = '', charset }: MediaType, settings: Settings) {
    // RFC 2046 allows 70 characters; some clients take more.
    if (!/^[ -~]{1,200}$/.test(boundary)) throw malformed('its Content-Type has no valid boundary');
    this.#settings = settings;
    this.#charset = charset;
    this.#delimiter = Buffer.from(`\r\n--${boundary}`);
    this.#guard = new MultipartGuard(boundary, settings.limits, this);
    this.#busboy = loadBusboy()({
      headers: { 'content-type': `multipart/form-data; boundary="${boundary.replace(/["\\]/g, '\\$&')}"` },
      defCharset: 'latin1',
      // With room for any chunk, busboy never defers a write.
      fileHwm: 2 ** 30,
      limits: { fieldSize: Infinity },
    })
      .on('field', (_, value) => (this.#part!.value = bytesOf(value)))
      .on('file', (_, stream) => (this.#stream = stream));
  }

  /** The chunk may be overwritten once this returns. */
  push(chunk: Buffer): void {
    this.#guard.push(chunk);
  }

  header({ name, filename, contentType, isFormData }: PartHeader): void {
    this.#isForm ||= isFormData;
    const { limits } = this.#settings;
    if (this.#parts.length >= limits.params) throw overLimit('params', limits);
    this.#hold(name.value.length + (filename?.value.length ?? 0) + (contentType?.length ?? 0));
    this.#part = {
      name: bytesOf(name.value)!,
      nameCharset: shortCopy(name.charset),
      filename: bytesOf(filename?.value),
      filenameCharset: shortCopy(filename?.charset),
      contentType: bytesOf(contentType),
      value: undefined,
      start: this.#spool.size,
      size: 0,
      framed: this.#framing.length,
      upload: undefined,
    };
    this.#parts.push(this.#part);
    if (filename?.value) this.#countFile(this.#part);
    this.#busboy.write(filename === undefined ? FIELD_HEADER : FILE_HEADER);
  }

  content(bytes: Buffer, delimited: boolean): void {
    const part = this.#part;
    if (part === undefined || part.filename !== undefined) {
      this.#busboy.write(bytes);
      for (let piece; (piece = this.#stream?.read() as Buffer | null);) this.#store(part!, piece);
      return;
    }
    // The bytes may end in a delimiter, which is not part of the data.
    this.#hold(bytes.length - (delimited ? this.#delimiter.length : 0), delimited ? 0 : this.#delimiter.length);
    // busboy keeps the pieces of a field, so it gets a copy.
    this.#busboy.write(Buffer.from(bytes));
  }

  /** busboy would only search it again, which takes longer than reading and storing it. */
  plainContent(bytes: Buffer): void {
    if (this.#part!.filename === undefined) this.content(bytes, false);
    else this.#store(this.#part!, bytes);
  }

  framing(bytes: Buffer): void {
    this.#framing.append(bytes);
  }

  progress(): Progress['file'] {
    const part = this.#lastFile;
    if (part === undefined) return undefined;
    const decode = requireDecoder(this.#charset ?? this.#settings.charset);
    return { field: nameOf(part, decode), filename: baseName(pathOf(part, decode)), size: part.size };
  }

  end(collector: FieldCollector): ParsedRequest {
    this.#guard.end();
    // Attachments pass inside a form. Alone, they are some other multipart message under the wrong type.
    if (this.#parts.length > 0 && !this.#isForm) throw malformed('no part is labelled form-data');
    const named = this.#parts.find(({ name, value }) => value?.length && name.toString() === '_charset_');
    const decode = requireDecoder(this.#charset ?? named?.value!.toString() ?? this.#settings.charset);
    const sent: [SentFile, Part][] = [];
    const values: [string, Buffer][] = [];
    collector.sent.push(() => values);
    for (const part of this.#parts) {
      const name = nameOf(part, decode);
      const type = part.contentType?.toString('latin1');
      if (part.filename === undefined) {
        const charset = type === undefined ? undefined : parseMediaType(type).charset;
        collector.add(name, (charset === undefined ? decode : requireDecoder(charset))(part.value!));
        values.push([name, part.value!]);
        continue;
      }
      const path = pathOf(part, decode);
      const filename = baseName(path);
      collector.add(name, filename);
      if (part.filename.length === 0 && part.size === 0) continue;
      const field = this.#settings.noNull ? withoutNul(name) : name;
      // RFC 7578 4.4 gives the default type.
      sent.push([
        {
          field,
          filename,
          relativePath: relativePath(path),
          type: type || 'text/plain',
          size: part.size,
          upload: undefined,
        },
        part,
      ]);
    }

    const parsed: ParsedRequest = { fields: collector.fields, sent: collector.sent, files: sent.map(([file]) => file) };
    if (this.#settings.uploads) {
      for (const [file, part] of sent) part.upload = file.upload = new Upload(file, this.#spool, part.start);
    } else if (sent.length > 0) {
      parsed.error = refusal('UPLOADS_OFF', 'file uploads are off; set the option uploads');
    }
    parsed.pieces = piecesOf.bind(undefined, this.#framing.bytes(), this.#parts, this.#delimiter);
    return parsed;
  }

  /** Call once, after `end` or instead of it. Uploads keep the spool open by themselves. */
  close(): void {
    this.#spool.release();
  }

  #store(part: Part, piece: Buffer): void {
    // A part with an empty file name is a file only if it has content.
    if (part !== this.#lastFile) this.#countFile(part);
    if (this.#settings.uploads) this.#spool.append(piece);
    part.size += piece.length;
  }

  #countFile(part: Part): void {
    if (++this.#files > this.#settings.limits.files) throw overLimit('files', this.#settings.limits);
    this.#lastFile = part;
  }

  #hold(bytes: number, leeway = 0): void {
    this.#held += bytes;
    if (this.#held - leeway > this.#settings.limits.memoryBytes) throw overLimit('memoryBytes', this.#settings.limits);
  }
}
