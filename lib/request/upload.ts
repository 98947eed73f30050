import type { Readable } from 'node:stream';
import { decodeFile } from '../codec/charset';
import { writeAll } from '../system/descriptors';
import type { Spool } from './spool';
import { lazy } from '../system/lazy';

const loadReplaceFile = lazy(() => require('../system/replace-file') as typeof import('../system/replace-file'));

const PIECE_BYTES = 256 * 1024;

/**
 * An uploaded file. It is kept in a private temporary file until the Query is disposed of or the script ends.
 * @example q.upload('photo')?.saveTo('/srv/photos/1.jpg');
 */
export class Upload {
  /** The name of the form's file input. */
  readonly field: string;
  /** The client's name for the file, without folders. The client chose it: don't use it as a path. */
  readonly filename: string;
  /** The media type that the client claims. */
  readonly type: string;
  /** In bytes. */
  readonly size: number;
  readonly #relativePath: string;
  readonly #start: number;
  #spool: Spool | undefined;

  /** @internal */
  constructor(
    file: Pick<Upload, 'field' | 'filename' | 'relativePath' | 'type' | 'size'>,
    spool: Spool,
    start: number,
  ) {
    this.field = file.field;
    this.filename = file.filename;
    this.type = file.type;
    this.size = file.size;
    this.#relativePath = file.relativePath;
    this.#start = start;
    this.#spool = spool;
    spool.hold();
  }

  /** Its path inside a folder that was sent, such as `site/docs/README`, or else its name. Never absolute or with `..`. */
  get relativePath(): string {
    return this.#relativePath;
  }

  /** The whole file in memory. */
  bytes(): Buffer {
    return this.#read(0, Buffer.allocUnsafe(this.size));
  }

  /** The file as text: in `charset`, or as its byte-order mark says, or as UTF-8, or else as windows-1252. */
  text(charset?: string): string {
    return decodeFile(this.bytes(), charset);
  }

  /** A new stream of the file from its start. */
  stream(): Readable {
    const { Readable } = require('node:stream') as typeof import('node:stream');
    return Readable.from(this.pieces(), { objectMode: false });
  }

  /** Copies the file to `path`. If that fails it throws, and what was at `path` is unchanged. */
  saveTo(path: string): void {
    const reused = Buffer.allocUnsafe(Math.min(PIECE_BYTES, this.size));
    loadReplaceFile().replaceFile(path, (fd) => {
      for (const piece of this.pieces(reused)) writeAll(fd, piece);
    });
  }

  /** Gives up the temporary file. Reading afterwards throws. */
  [Symbol.dispose](): void {
    this.#spool?.release();
    this.#spool = undefined;
  }

  /** @internal The file from its start. Each piece is put into `reused`, if that is given. */
  *pieces(reused?: Buffer): Generator<Buffer> {
    for (let offset = 0; offset < this.size; offset += PIECE_BYTES) {
      const length = Math.min(PIECE_BYTES, this.size - offset);
      yield this.#read(offset, reused?.subarray(0, length) ?? Buffer.allocUnsafe(length));
    }
  }

  // Checked at each read: once closed, the descriptor's number may belong to another request's file.
  #read(offset: number, into: Buffer): Buffer {
    if (!this.#spool) throw new Error('This upload is closed: read or save it before its request ends');
    return this.#spool.read(this.#start + offset, into);
  }
}
