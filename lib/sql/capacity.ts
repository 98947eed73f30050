// Outside its strict mode, MariaDB cuts a value that is too long for its column, and only warns. So we look first.
import type { Sql } from './connection';

const SIZES: Record<string, number> = { tiny: 2 ** 8 - 1, '': 2 ** 16 - 1, medium: 2 ** 24 - 1 };

function capacityOf(type: string): number {
  const [, count, size] = /^(?:(?:var)?(?:char|binary)\((\d+)\)|(\w*)(?:text|blob))/.exec(type) ?? [];
  return count ? Number(count) : (SIZES[size ?? 'long'] ?? Infinity);
}

/** Gives a function that tells how many ASCII characters fit a column of this table of MariaDB's. */
export async function capacitiesIn(sql: Sql, table: string): Promise<(column: string) => number> {
  const { rows } = await sql.run(`SHOW COLUMNS FROM ${sql.quote(table)}`);
  const sizes = new Map(rows.map(({ Field, Type }) => [String(Field).toLowerCase(), capacityOf(String(Type))]));
  return (column) => sizes.get(column.toLowerCase()) ?? Infinity;
}
