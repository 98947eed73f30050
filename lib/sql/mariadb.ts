// What must be asked of MariaDB beforehand, because it takes a bad write without an error.
import type { Sql } from './connection';

const SIZES: Record<string, number> = { tiny: 2 ** 8 - 1, '': 2 ** 16 - 1, medium: 2 ** 24 - 1 };

function capacityOf(type: string): number {
  const [, count, size] = /^(?:(?:var)?(?:char|binary)\((\d+)\)|(\w*)(?:text|blob))/.exec(type) ?? [];
  return count ? Number(count) : (SIZES[size ?? 'long'] ?? Infinity);
}

/** Gives a function that tells how many ASCII characters fit a column. Outside its strict mode, MariaDB cuts the rest. */
export async function capacitiesIn(sql: Sql, table: string): Promise<(column: string) => number> {
  const { rows } = await sql.run(`SHOW COLUMNS FROM ${sql.quote(table)}`);
  const sizes = new Map(rows.map(({ Field, Type }) => [String(Field).toLowerCase(), capacityOf(String(Type))]));
  return (column) => sizes.get(column.toLowerCase()) ?? Infinity;
}

/** Whether two rows may have the same value in a column. A view doesn't show its keys, and is trusted. */
export async function allowsDuplicates(sql: Sql, table: string, column: string): Promise<boolean> {
  const { rows } = await sql.run(`SHOW INDEX FROM ${sql.quote(table)}`);
  const unique = rows.filter((row) => Number(row.Non_unique) === 0);
  const isColumn = (row: (typeof rows)[number]): boolean =>
    String(row.Column_name).toLowerCase() === column.toLowerCase();
  if (unique.some(({ Key_name: key }) => unique.filter((row) => row.Key_name === key).every(isColumn))) return false;
  const [name, schema = null] = table.split('.').reverse();
  const views =
    'SELECT 1 FROM information_schema.VIEWS WHERE TABLE_NAME = ? AND TABLE_SCHEMA = COALESCE(?, DATABASE())';
  return (await sql.run(views, [name!, schema])).rows.length === 0;
}
