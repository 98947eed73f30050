import { utf16Of } from '../codec/record';

const NOTHING = Buffer.alloc(0);

/** Files that get mistaken for a log, by their first two bytes. */
const PACKED: Record<string, string> = { '1f8b': 'gzip', fd37: 'xz', '28b5': 'zstd' };

/**
 * Turns a log's bytes, pushed in any pieces, into text with one byte in each character and LF at each line's end.
 * UTF-16 becomes UTF-8 on the way.
 */
export class LogText {
  /** Why the text stops short, if it does. */
  fault: string | undefined;
  #started = false;
  #utf16: string | undefined;
  /** Bytes that make no whole character yet. */
  #held = NOTHING;
  #afterReturn = false;

  /** Call it with no chunk at the end. */
  push(chunk?: Buffer): string {
    if (this.fault) return '';
    let bytes = this.#held.length > 0 ? Buffer.concat([this.#held, chunk ?? NOTHING]) : (chunk ?? NOTHING);
    this.#held = NOTHING;
    if (!this.#started) {
      if (chunk && bytes.length < 2) {
        this.#held = Buffer.from(bytes);
        return '';
      }
      this.#started = true;
      this.#utf16 = utf16Of(bytes);
      const packer = PACKED[bytes.toString('hex', 0, 2)];
      if (packer) this.fault = `this is compressed with ${packer}; unpack it first`;
      if (packer) return '';
    }
    if (this.#utf16) bytes = this.#toUtf8(bytes, chunk === undefined);
    return this.#joinLineEnds(bytes.toString('latin1'));
  }

  #toUtf8(bytes: Buffer, last: boolean): Buffer {
    const even = Buffer.from(bytes.subarray(0, bytes.length - (bytes.length % 2)));
    let text = (this.#utf16 === 'utf-16be' ? even.swap16() : even).toString('utf16le');
    if (/[\ud800-\udbff]/.test(text.slice(-1))) text = text.slice(0, -1);
    this.#held = Buffer.from(bytes.subarray(text.length * 2));
    const broken = text.isWellFormed() ? -1 : text.search(/\p{Cs}/u);
    if (broken >= 0 || (last && this.#held.length > 0))
      this.fault = 'the file starts as UTF-16, but this part is not UTF-16';
    return Buffer.from(broken < 0 ? text : text.slice(0, broken));
  }

  #joinLineEnds(text: string): string {
    if (text === '') return text;
    const rest = this.#afterReturn && text.startsWith('\n') ? text.slice(1) : text;
    this.#afterReturn = text.endsWith('\r');
    return rest.includes('\r') ? rest.replace(/\r\n?/g, '\n') : rest;
  }
}
