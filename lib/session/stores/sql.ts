import { checkOptions } from '../../codec/options';
import { type SqlConnection, sqlConnection } from '../../sql/connection';
import { now, type SessionStore, type StoredSession } from '../store';
import { run, type Task } from '../task';
import { SessionTable, textOf } from './table';

export interface SqlStoreOptions {
  /** Yours to open and to close. It must not be inside a transaction. */
  connection: SqlConnection;
  /** Default `'sessions'`. */
  table?: string;
  /** Default `{ id: 'id', data: 'session_data', expires: 'expires' }`. */
  columns?: { id?: string; data?: string; expires?: string };
}

const second = (): number => Math.floor(now());

/**
 * Keeps sessions in a table of SQLite, PostgreSQL or MariaDB:
 * `CREATE TABLE sessions (id VARCHAR(64) PRIMARY KEY, session_data TEXT NOT NULL, expires BIGINT)`.
 * @example const sessions = createSessions({ store: sqlStore({ connection: new pg.Pool() }) });
 */
export function sqlStore(options: SqlStoreOptions): SessionStore {
  checkOptions('sqlStore()', options, { connection: 'object', table: 'string', columns: 'object' });
  const { connection, columns = {} } = options;
  checkOptions("sqlStore()'s columns", columns, { id: 'string', data: 'string', expires: 'string' });
  const sql = sqlConnection(connection);
  const names = { table: options.table ?? 'sessions', id: columns.id ?? 'id', data: columns.data ?? 'session_data' };
  const table = new SessionTable(sql, names);
  const expires = sql.quote(columns.expires ?? 'expires');

  // MariaDB compares text without regard to case.
  const exact = (value: string): string =>
    sql.dialect === 'mysql' ? `CAST(CONVERT(${value} USING utf8mb4) AS BINARY)` : value;
  const live = `(${expires} IS NULL OR ${expires} > ?)`;
  const unchanged = `${table.id} = ? AND ${live} AND ${exact(table.data)} = ${exact('?')}`;
  const prune = `DELETE FROM ${table.name} WHERE ${expires} <= ?`;

  function* read(id: string): Task<StoredSession | undefined> {
    const row = yield* table.find(id, `${table.data} AS data, ${expires} AS expires`, live, [second()]);
    return row && { data: textOf(row.data), expires: row.expires === null ? undefined : Number(row.expires) };
  }

  function* write(id: string, next: StoredSession, expected: StoredSession | undefined): Task<boolean> {
    yield* table.checkRoom(id, next.data);
    const end = next.expires ?? null;
    if (expected) {
      const update = `UPDATE ${table.name} SET ${table.data} = ?, ${expires} = ? WHERE ${unchanged}`;
      return yield* table.change(update, [next.data, end, id, second(), expected.data]);
    }
    const row = { [table.id]: id, [table.data]: next.data, [expires]: end };
    if (yield* table.insert(row)) return true;
    return (yield* table.change(`${prune} AND ${table.id} = ?`, [second(), id])) && (yield* table.insert(row));
  }

  return {
    read: (id) => run(read(id)),
    write: (id, next, expected) => run(write(id, next, expected)),
    remove: (id, { data }) => run(table.change(`DELETE FROM ${table.name} WHERE ${unchanged}`, [id, second(), data])),
    list: () => table.sessionIds(),
    prune: async () => (await sql.run(prune, [second()])).changed,
  };
}
