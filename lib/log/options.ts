import { isUtf8 } from 'node:buffer';
import { type Decoder, decoderFor, decodeUnlabelled } from '../codec/charset';
import type { FormLogError } from './errors';

/** @example readFormLog('orders.log', { charset: 'shift_jis', onProblem: (error) => console.error(error.message) }); */
export interface FormLogOptions {
  /** What errors call the log. Default: its path. */
  name?: string;
  /** The charset of values that are not valid UTF-8. Default windows-1252. */
  charset?: string;
  /**
   * Called for each line that makes no sense and each torn record. Unless it throws, reading goes on without them.
   * By default such a line throws, and a torn record gives a process warning.
   */
  onProblem?: (error: FormLogError) => void;
  /** The longest record, as written. Default 64 MiB. */
  maxRecordBytes?: number;
  /** The most values in one record. Default 1,000,000. */
  maxRecordValues?: number;
  /** Hold a shared flock(2) until the reader is closed, as Perl's `LOCK_SH` does. Not for a stream. Default `false`. */
  lock?: boolean;
  /** How many milliseconds to wait for the lock before throwing. Default 30,000. */
  lockTimeout?: number;
}

export type LogSettings = Required<Omit<FormLogOptions, 'charset'>> & { decode: Decoder };

/** `save` has accounted for a torn record, so one crash must not make the whole log unreadable. */
function warnOrThrow(error: FormLogError): void {
  if (error.code !== 'TORN_RECORD') throw error;
  process.emitWarning(error);
}

/** We append UTF-8 to a log that a Perl script may have begun in another charset. */
function decoderOf(charset: string | undefined): Decoder {
  if (charset === undefined) return decodeUnlabelled;
  const decode = decoderFor(charset);
  if (decode === undefined) throw new TypeError('The option charset must be the name of a charset');
  // The encoding of a whole file is found by itself, and says nothing of its escapes.
  if (/^utf-?16/i.test(charset)) return decodeUnlabelled;
  const shifts = /2022/.test(charset); // ISO-2022-JP is all ASCII, and so always valid UTF-8.
  return (bytes) => (isUtf8(bytes) && !(shifts && bytes.includes(0x1b)) ? bytes.toString() : decode(bytes));
}

export function resolveLogOptions(options: FormLogOptions, defaultName: string): LogSettings {
  const {
    name = defaultName,
    charset,
    onProblem = warnOrThrow,
    maxRecordBytes = 64 * 1024 * 1024,
    maxRecordValues = 1_000_000,
    lock = false,
    lockTimeout = 30_000,
    ...others
  } = options;
  const [unknown] = Object.keys(others);
  if (unknown !== undefined) {
    const known = 'name, charset, onProblem, maxRecordBytes, maxRecordValues, lock, lockTimeout';
    throw new TypeError(`There is no option ${unknown}. The options are ${known}`);
  }
  if (typeof name !== 'string') throw new TypeError('The option name must be a string');
  if (typeof onProblem !== 'function') throw new TypeError('The option onProblem must be a function');
  if (typeof lock !== 'boolean') throw new TypeError('The option lock must be true or false');
  if (!Number.isSafeInteger(lockTimeout) || lockTimeout < 1) {
    throw new TypeError('The option lockTimeout must be a whole number of milliseconds, above 0');
  }
  for (const [option, limit] of Object.entries({ maxRecordBytes, maxRecordValues })) {
    if (limit === Infinity || (Number.isInteger(limit) && limit >= 0)) continue;
    throw new TypeError(`The option ${option} must be a whole number, or Infinity`);
  }
  return { name, decode: decoderOf(charset), onProblem, maxRecordBytes, maxRecordValues, lock, lockTimeout };
}
