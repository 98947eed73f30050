import { createReadStream, fstatSync, statSync } from 'node:fs';
import { Readable } from 'node:stream';
import { isatty } from 'node:tty';
import { charsetName } from '../../lib/codec/charset';
import type { Fields } from '../../lib/codec/urlencoded';
import type { FormLogError } from '../../lib/log/errors';
import { resolveLogOptions } from '../../lib/log/options';
import { RecordParser } from '../../lib/log/parser';
import { parseStream } from '../../lib/log/read';
import { UsageError } from '../terminal/command';
import { warn } from '../terminal/output';

export interface LogRecord {
  /** Its place in the log, from 1. */
  number: number;
  /** `orders.log:12`, where it starts. */
  place: string;
  fields: Fields;
}

const BYTES_A_VALUE = 64;

/** About how much memory a record takes. */
export function sizeOfRecord({ fields }: LogRecord): number {
  let bytes = BYTES_A_VALUE;
  for (const [name, values] of fields) {
    for (const value of values) bytes += name.length + value.length + BYTES_A_VALUE;
  }
  return bytes;
}

export const nameOf = (file: string): string => (file === '-' ? 'standard input' : file);

/** The files to read: those given, or else a piped standard input. */
export function filesOrStdin(files: string[], what: string): string[] {
  if (files.length === 0 && isatty(0)) throw new UsageError(`give ${what}, or - for standard input`);
  return files.length > 0 ? files : ['-'];
}

/** A file is read as far as it reaches now, because our own output may be going to its end. */
export function openInput(file: string): Readable & AsyncIterable<Buffer> {
  const stats = file === '-' ? fstatSync(0) : statSync(file);
  if (stats.isDirectory()) throw new Error(`${nameOf(file)}: is a folder`);
  if (file === '-') return process.stdin;
  if (!stats.isFile()) return createReadStream(file);
  return stats.size === 0 ? Readable.from([]) : createReadStream(file, { end: stats.size - 1 });
}

/** A file that is no log has something wrong on every line. */
const MOST_BAD_LINES = 100;

/** Reads logs for a command. It reports what is wrong in them on standard error, and goes on. */
export class LogInput {
  badLines = 0;
  records = 0;
  readonly #charset: string | undefined;

  constructor(charset: string | undefined) {
    if (charset !== undefined && !charsetName(charset)) throw new UsageError(`there is no charset "${charset}"`);
    this.#charset = charset;
  }

  async *read(file: string, chunks: AsyncIterable<Buffer> = openInput(file)): AsyncGenerator<LogRecord> {
    const name = nameOf(file);
    let badHere = 0;
    const onProblem = (error: FormLogError): void => {
      warn(error.message);
      if (error.code !== 'BAD_LINE') return;
      this.badLines++;
      if (++badHere === MOST_BAD_LINES)
        throw new Error(`${name}: gave up after ${badHere} bad lines; is it a form log?`);
    };
    const parser = new RecordParser(resolveLogOptions({ charset: this.#charset, onProblem }, name));
    yield* parseStream(chunks, parser, (fields) => {
      const place = `${name}:${parser.recordLine}`;
      if (parser.unclosed) warn(`${place}: the last record has no closing = line; it is read as complete`);
      return { number: ++this.records, place, fields };
    });
  }
}
