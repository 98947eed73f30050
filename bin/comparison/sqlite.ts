// Two programs that store the same rows in SQLite seldom write the same bytes, so a database is compared as SQL.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { devNull, tmpdir } from 'node:os';
import { join } from 'node:path';
import { toByteString } from '../client/byte-string';
import { binaryLine, escapeBytes } from './bytes';

export const isSqlite = (bytes: Buffer): boolean => bytes.toString('latin1', 0, 16) === 'SQLite format 3\0';

const LARGEST_DUMP = 256 * 1024 * 1024;

/** The tables and their rows, as the program `sqlite3` dumps them. If it can't, a line that stands for the bytes. */
export function sqliteLines(bytes: Buffer): string[] {
  const folder = mkdtempSync(join(tmpdir(), 'cgi-simple-'));
  try {
    const file = join(folder, 'db');
    writeFileSync(file, bytes);
    const { error, stdout } = spawnSync('sqlite3', ['-init', devNull, file, '.dump'], { maxBuffer: LARGEST_DUMP });
    const lines = error ? [] : escapeBytes(toByteString(stdout)).trimEnd().split('\n');
    // The dump of a damaged file ends with ROLLBACK.
    if (lines.at(-1) === 'COMMIT;') return lines;
    return [`binary: ${binaryLine(bytes)}`, '(its rows would be compared if the program sqlite3 could read it)'];
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
