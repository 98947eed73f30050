import { isUtf8 } from 'node:buffer';
import { decodeUnlabelled } from '../codec/charset';
import { trimBlanks } from '../codec/cookie-header';
import { CONTROL } from '../codec/header-block';
import { decodeSlice, escapeHighBytes } from '../codec/percent';
import { printable } from '../codec/printable';
import { EMPTY_PAIR, HEADER_LINE, TORN_MARK } from '../codec/record';
import type { Fields } from '../codec/urlencoded';
import { addField } from '../request/parsed-request';
import { FormLogError, type FormLogErrorCode } from './errors';
import { decodeQuotedPrintable, MailHeader } from './mail';
import type { LogSettings } from './options';
import { LogText } from './text';

/** What programs don't write. A line without these needs no more than splitting and unescaping. */
const UNUSUAL = /[^\n!-~]/g;

/** A torn record may end in a few broken lines, which its mark then explains. More than these are reported at once. */
const HELD_PROBLEMS = 8;

/** A remembered name keeps the text that it was cut from, so both are bounded. */
const REMEMBERED_NAMES = 256;
const REMEMBERED_TEXT = 128 * 1024;

function find(text: string, character: string, from: number): number {
  const at = text.indexOf(character, from);
  return at < 0 ? text.length : at;
}

function quote(line: string): string {
  const text = printable(decodeUnlabelled(Buffer.from(line.slice(0, 60), 'latin1')));
  return `"${text}${line.length > 60 ? '…' : ''}"`;
}

/** Reads records from a log's bytes, pushed in any pieces. Call `next` until it gives nothing before each `push`. */
export class RecordParser {
  /** Where the record that `next` gave last starts. */
  recordLine = 0;
  /** That record ended with the log, not with `=`. */
  unclosed = false;
  ended = false;

  readonly #settings: LogSettings;
  readonly #source = new LogText();
  /** Whole lines, read up to `#at`, and the start of the line after them. */
  #text = '';
  #at = 0;
  #partial = '';
  #line = 0;
  /** Where each of these comes next in `#text`. Each is sought again only when passed, which keeps the time linear. */
  #unusual = -1;
  #percent = -1;
  #plus = -1;

  #fields: Fields = new Map();
  #firstLine = 0;
  #values = 0;
  #bytes = 0;
  #markLine = -1;
  #problems: FormLogError[] = [];
  /** Plain names by their place in a record. Records repeat them, and a string that is used again is hashed once. */
  readonly #names: string[] = [];

  #header: MailHeader | undefined;
  #quotedPrintable = false;
  #softLine = '';

  constructor(settings: LogSettings) {
    this.#settings = settings;
  }

  push(chunk: Buffer): void {
    this.#take(this.#source.push(chunk));
  }

  end(): void {
    const rest = this.#source.push();
    this.#take(this.#source.fault || this.#partial + rest === '' ? rest : `${rest}\n`);
    this.ended = true;
  }

  /** The next whole record, or undefined when the parser needs more bytes or has ended. */
  next(): Fields | undefined {
    const text = this.#text;
    const { maxRecordBytes } = this.#settings;
    while (this.#at < text.length) {
      const start = this.#at;
      const end = text.indexOf('\n', start);
      this.#at = end + 1;
      this.#line++;
      if (this.#bytes + end - start > maxRecordBytes) throw this.#tooLong(this.#line);
      if (this.#unusual < start) {
        UNUSUAL.lastIndex = start;
        this.#unusual = UNUSUAL.test(text) ? UNUSUAL.lastIndex - 1 : text.length;
      }
      const plain = this.#unusual > end && this.#header === undefined && !this.#quotedPrintable;
      if (plain && this.#readPlainPair(text, start, end)) continue;
      const record = end === start + 1 && plain && text[start] === '=' ? this.#close() : this.#readLine(start, end);
      if (record) return record;
    }
    if (this.#bytes + this.#partial.length > maxRecordBytes) throw this.#tooLong(this.#line + 1);
    if (this.#source.fault) throw this.#fatal('BAD_ENCODING', this.#line + 1, this.#source.fault);
    return this.ended ? this.#finish() : undefined;
  }

  #take(text: string): void {
    const whole = text.lastIndexOf('\n') + 1;
    // Joining makes a flat string, which is faster to scan than the rope that + makes.
    this.#text = whole === 0 ? '' : [this.#partial, text.slice(0, whole)].join('');
    this.#partial = whole === 0 ? this.#partial + text : text.slice(whole);
    this.#at = 0;
    this.#unusual = this.#percent = this.#plus = -1;
  }

  /** Nearly every line goes this way. It gives false for one that needs a closer look. */
  #readPlainPair(text: string, start: number, end: number): boolean {
    if (this.#percent < start) this.#percent = find(text, '%', start);
    if (this.#plus < start) this.#plus = find(text, '+', start);
    const escape = this.#percent < this.#plus ? this.#percent : this.#plus;
    const { decode } = this.#settings;
    let name = this.#names[this.#values];
    let split = start + (name?.length ?? 0);
    if (name === undefined || split >= end || text.charCodeAt(split) !== 0x3d || !text.startsWith(name, start)) {
      for (split = start; split < end && text.charCodeAt(split) !== 0x3d;) split++;
      if (split === start || split === end || text.startsWith(TORN_MARK, start)) return false;
      name = escape < split ? decodeSlice(text, start, split, decode) : text.slice(start, split);
      const remember = escape > split && this.#values < REMEMBERED_NAMES && text.length <= REMEMBERED_TEXT;
      if (remember) this.#names[this.#values] = name;
    }
    const value = escape < end ? decodeSlice(text, split + 1, end, decode) : text.slice(split + 1, end);
    this.#add(name, value, end - start);
    return true;
  }

  /** Any line at all, as people and mail programs leave them. Gives the record that it ends, if any. */
  #readLine(start: number, end: number): Fields | undefined {
    // Files that were joined have byte-order marks in the middle, and DOS ends a file with Ctrl-Z.
    let line = this.#text.slice(start, end).replace(/^\xef\xbb\xbf|^\x1a$/, '');
    if (this.#readHeader(line)) return undefined;
    line = trimBlanks(line);
    if (this.#quotedPrintable) {
      const soft = line.endsWith('=');
      this.#softLine += soft ? line.slice(0, -1) : line;
      if (this.#bytes + this.#softLine.length > this.#settings.maxRecordBytes) throw this.#tooLong(this.#line);
      if (soft) return undefined;
      line = trimBlanks(decodeQuotedPrintable(this.#softLine));
      this.#softLine = '';
    }
    if (line === '=') return this.#close();
    if (line === TORN_MARK) this.#dropTorn();
    else if (line === EMPTY_PAIR) this.#add('', '', line.length);
    else if (line !== '') this.#readTypedPair(line);
    return undefined;
  }

  #readTypedPair(line: string): void {
    const split = line.indexOf('=');
    // A row of equals signs was meant to end a record. As a pair, it would join two.
    if (split < 0 || (split === 0 && line.includes('=', 1)) || CONTROL.test(line))
      return this.#reject(line, this.#line);
    this.#add(this.#unescape(line.slice(0, split)), this.#unescape(line.slice(split + 1)), line.length);
  }

  #unescape(raw: string): string {
    const bytes = Buffer.from(trimBlanks(raw), 'latin1');
    const text = isUtf8(bytes) ? bytes.toString() : escapeHighBytes(bytes);
    return decodeSlice(text, 0, text.length, this.#settings.decode);
  }

  /** True if the line belongs to a mail's header, which may stand above any record. */
  #readHeader(line: string): boolean {
    const header = this.#header;
    if (header === undefined) {
      if (this.#firstLine > 0 || this.#softLine !== '' || !HEADER_LINE.test(line)) return false;
      this.#header = new MailHeader(line, this.#line);
    } else if (trimBlanks(line) !== '' && /^(?:[ \t]|[A-Za-z][\w-]*:)/.test(line)) {
      header.add(line);
    } else {
      this.#endHeader(header, trimBlanks(line) === '');
      return false;
    }
    return true;
  }

  #endHeader(header: MailHeader, atBlankLine: boolean): void {
    this.#header = undefined;
    if (!header.isMail || !atBlankLine) return this.#reject(header.firstLine, header.line, header.lines - 1);
    if (header.packing) {
      throw this.#fatal(
        'BAD_ENCODING',
        header.line,
        `this mail is ${header.packing}; save its text from a mail reader`,
      );
    }
    this.#quotedPrintable = header.quotedPrintable;
  }

  #add(name: string, value: string, length: number): void {
    if (this.#firstLine === 0) this.#firstLine = this.#line;
    this.#bytes += length + 1;
    if (++this.#values > this.#settings.maxRecordValues) {
      const detail = `a record has more than ${this.#settings.maxRecordValues} values (maxRecordValues)`;
      throw this.#fatal('MAX_RECORD_VALUES', this.#line, detail);
    }
    addField(this.#fields, name, value);
  }

  #reject(text: string, line: number, more = 0): void {
    const others = more > 0 ? `, nor ${more === 1 ? 'is the line' : `are the ${more} lines`} below it` : '';
    const detail = `${quote(text)} is not name=value or a lone =${others}`;
    this.#problems.push(new FormLogError('BAD_LINE', this.#settings.name, line, detail));
    if (this.#problems.length > HELD_PROBLEMS) this.#report();
  }

  #report(): void {
    for (const problem of this.#problems.splice(0)) this.#settings.onProblem(problem);
  }

  #dropTorn(): void {
    const first = Math.min(this.#firstLine || this.#line, this.#problems[0]?.line ?? this.#line);
    // Two writers may mark the same record.
    if (first < this.#line) {
      const detail = `left out a record that was cut short; if it is whole, delete line ${this.#line}`;
      this.#problems = [new FormLogError('TORN_RECORD', this.#settings.name, first, detail)];
    }
    this.#close();
    this.#markLine = this.#line;
  }

  #close(): Fields | undefined {
    if (this.#problems.length > 0) this.#report();
    // The `=` below a mark is there for Perl.
    if (this.#firstLine === 0 && this.#markLine === this.#line - 1) return undefined;
    const fields = this.#fields;
    this.recordLine = this.#firstLine || this.#line;
    this.#fields = new Map();
    this.#firstLine = this.#values = this.#bytes = 0;
    return fields;
  }

  #finish(): Fields | undefined {
    if (this.#header) this.#endHeader(this.#header, true);
    if (this.#softLine !== '') this.#reject(this.#softLine, this.#line);
    this.#softLine = '';
    this.#report();
    if (this.#firstLine === 0) return undefined;
    this.unclosed = true;
    return this.#close();
  }

  #tooLong(line: number): FormLogError {
    const detail = `a record is longer than ${this.#settings.maxRecordBytes} bytes (maxRecordBytes)`;
    return this.#fatal('MAX_RECORD_BYTES', line, detail);
  }

  /** An error that reading can't go on from. Earlier problems come first. */
  #fatal(code: FormLogErrorCode, line: number, detail: string): FormLogError {
    this.#report();
    return new FormLogError(code, this.#settings.name, line, detail);
  }
}
