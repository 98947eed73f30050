import { closeSync, openSync } from 'node:fs';
import type { Writable } from 'node:stream';
import { writeAll } from '../request/descriptors';

/** Where a record goes: a file's path, an open descriptor or a stream. */
export type SaveTarget = string | URL | number | Writable;

/** Appends one record in a single write. */
export function saveRecord(record: string, target: SaveTarget): void {
  const bytes = Buffer.from(record);
  if (typeof target === 'number') return writeAll(target, bytes);
  if (typeof target !== 'string' && !(target instanceof URL)) return void target.write(bytes);
  const fd = openSync(target, 'a', 0o600);
  try {
    writeAll(fd, bytes);
  } finally {
    closeSync(fd);
  }
}
