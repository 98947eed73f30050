// CGI::Session puts the names of its table and columns into SQL as they are given, and we quote them.
import type { Sql } from '../../sql/connection';

export type TableNames = Record<'table' | 'id' | 'data', string>;

/** A name that needs quotes in SQL has them in the Perl script too. */
export function withoutQuotes(name: string): string {
  return name
    .split('.')
    .map((part) => /^(["`])(.+)\1$/s.exec(part)?.[2] ?? part)
    .join('.');
}

const folded = (name: string): string => name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());

/** PostgreSQL reads a name with no quotes in lower case. */
export const mayBeFolded = (sql: Sql, names: TableNames): boolean =>
  sql.dialect === 'postgres' && Object.values(names).some((name) => name !== folded(name));

/** Each name as it is written if PostgreSQL has that, and otherwise in lower case. Undefined with no such table. */
export async function namesInPostgres(sql: Sql, names: TableNames): Promise<TableNames | undefined> {
  for (const table of [names.table, folded(names.table)]) {
    const statement = 'SELECT attname FROM pg_attribute WHERE attrelid = to_regclass(?)';
    const columns = (await sql.run(statement, [sql.quote(table)])).rows.map(({ attname }) => attname);
    const column = (name: string): string => (columns.includes(name) ? name : folded(name));
    if (columns.length > 0) return { table, id: column(names.id), data: column(names.data) };
  }
  return undefined;
}
