// Appends to a regular file that other processes append to as well.
import { closeSync, constants, fchownSync, fstatSync, openSync, readSync, type Stats, writeSync } from 'node:fs';
import { closingFor, type Utf16, utf16Of } from '../codec/record';

const TAIL_BYTES = 4096;

export const isSameFile = (a: Stats, b: Stats | undefined): boolean => a.ino === b?.ino && a.dev === b.dev;

/** Another descriptor for a file, or undefined if we may not have one or the path now names another file. */
export function reopen(path: string | URL, flags: number, file: Stats): number | undefined {
  let fd: number;
  try {
    fd = openSync(path, flags | constants.O_NONBLOCK);
  } catch {
    return undefined;
  }
  if (isSameFile(file, fstatSync(fd))) return fd;
  closeSync(fd);
  return undefined;
}

function readAt(fd: number, start: number, end: number): Buffer {
  const bytes = Buffer.allocUnsafe(end - start);
  return bytes.subarray(0, readSync(fd, bytes, 0, bytes.length, start));
}

function encode(text: string, utf16: Utf16 | undefined): Buffer {
  const bytes = Buffer.from(text, utf16 ? 'utf16le' : 'latin1');
  return utf16 === 'utf-16be' ? bytes.swap16() : bytes;
}

function closingAt(fd: number, size: number, utf16: Utf16 | undefined): Buffer {
  const odd = utf16 ? size % 2 : 0;
  const tail = readAt(fd, Math.max(size - odd - TAIL_BYTES, 0), size - odd);
  const text = utf16 ? new TextDecoder(utf16).decode(tail) + '\0'.repeat(odd) : tail.toString();
  return Buffer.concat([Buffer.alloc(odd), encode(closingFor(text.replace(/^\ufeff/, '')), utf16)]);
}

/** Linux shows a long write page by page. A chown that changes nothing has to wait for the write's hold on the file. */
function awaitOtherWrites(fd: number): void {
  try {
    fchownSync(fd, -1, -1);
  } catch {
    // A refusal comes after the wait too.
  }
}

/** The next write: what closes a record that was left open, and the new record, both in the log's encoding. */
export interface Addition {
  closing: Buffer;
  record: Buffer;
  utf16?: Utf16;
  /** The size of the log when it was looked at. */
  size: number;
}

/** Looks at both ends of a log. One that we may write but not read is taken to be in order. */
export function prepareAddition(record: string, path: string | URL, file: Stats): Addition {
  const fd = file.size > 0 ? reopen(path, constants.O_RDONLY, file) : undefined;
  if (fd === undefined) return { closing: Buffer.alloc(0), record: Buffer.from(record), size: file.size };
  try {
    const utf16 = utf16Of(readAt(fd, 0, 2));
    for (let size = file.size; ;) {
      const addition = { closing: closingAt(fd, size, utf16), record: encode(record, utf16), utf16, size };
      if (addition.closing.length === 0) return addition;
      awaitOtherWrites(fd);
      size = fstatSync(fd).size;
      if (size === addition.size) return addition;
    }
  } finally {
    closeSync(fd);
  }
}

/**
 * Turns the part of a record that fitted into blank lines, which every reader passes over. That takes no new space
 * and, unlike truncating, can't harm a record that another process appends meanwhile.
 */
function blankOut(fd: number, path: string | URL, { closing, size, utf16 }: Addition, written: number): void {
  const file = fstatSync(fd);
  if (written <= closing.length || file.size !== size + written) return;
  const inPlace = reopen(path, constants.O_WRONLY, file);
  if (inPlace === undefined) return;
  try {
    const blanks = Buffer.alloc(written - closing.length, encode('\n', utf16));
    writeSync(inPlace, blanks, 0, blanks.length, size + closing.length);
  } finally {
    closeSync(inPlace);
  }
}

/** Appends in a single write, which the system keeps apart from the writes of others. `path` names the same file. */
export function appendToFile(record: string, fd: number, path: string | URL, file: Stats): void {
  const addition = prepareAddition(record, path, file);
  const bytes = Buffer.concat([addition.closing, addition.record]);
  const written = writeSync(fd, bytes);
  if (written === bytes.length) return;
  blankOut(fd, path, addition, written);
  // The rest must not follow, as another record may lie between. A line break is harmless, and draws out the error.
  writeSync(fd, encode('\n', addition.utf16));
  throw new Error(`Only ${written} of the record's ${bytes.length} bytes could be written to ${String(path)}`);
}
