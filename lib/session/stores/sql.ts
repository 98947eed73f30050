import { checkOptions } from '../../codec/options';
import { errorCode } from '../../errors';
import { capacitiesIn } from '../../sql/capacity';
import { type Sql, sqlConnection, type SqlConnection, type SqlValue } from '../../sql/connection';
import { corrupt, SessionError } from '../errors';
import { type Answer, now, type SessionStore, type StoredSession } from '../store';
import { run, type Task, wait } from '../task';

export interface SqlStoreOptions {
  /** Yours to open and to close. It must not be inside a transaction. */
  connection: SqlConnection;
  /** Default `'sessions'`. */
  table?: string;
  /** Default `{ id: 'id', data: 'session_data', expires: 'expires' }`. */
  columns?: { id?: string; data?: string; expires?: string };
}

type Columns = Record<'id' | 'data' | 'expires', string>;

const PAGE = 1000;
/** MariaDB's duplicate key and deadlock, and PostgreSQL's failure to serialize: another writer came first. */
const LOST = new Set(['ER_DUP_ENTRY', 'ER_LOCK_DEADLOCK', '40001']);
const TOO_LONG = new Set(['22001', 'ER_DATA_TOO_LONG', 'ER_NET_PACKET_TOO_LARGE', 'SQLITE_TOOBIG']);

function text(value: unknown): string {
  if (typeof value === 'string' || Buffer.isBuffer(value)) return value.toString();
  throw corrupt('its column holds no text');
}

function statementsFor(sql: Sql, tableName: string, columns: Columns) {
  const [table, id, data, expires] = [tableName, columns.id, columns.data, columns.expires].map((n) => sql.quote(n));
  const isMysql = sql.dialect === 'mysql';
  // MariaDB compares text without regard to case.
  const exact = (value: string): string => (isMysql ? `CAST(CONVERT(${value} USING utf8mb4) AS BINARY)` : value);
  const live = `${id} = ? AND (${expires} IS NULL OR ${expires} > ?)`;
  const unchanged = `${live} AND ${exact(data!)} = ${exact('?')}`;
  const ifAbsent = isMysql ? '' : ` ON CONFLICT (${id}) DO NOTHING`;
  return {
    read: `SELECT ${id} AS id, ${data} AS data, ${expires} AS expires FROM ${table} WHERE ${live}`,
    insert: `INSERT INTO ${table} (${id}, ${data}, ${expires}) VALUES (?, ?, ?)${ifAbsent}`,
    update: `UPDATE ${table} SET ${data} = ?, ${expires} = ? WHERE ${unchanged}`,
    remove: `DELETE FROM ${table} WHERE ${unchanged}`,
    removeExpired: `DELETE FROM ${table} WHERE ${id} = ? AND ${expires} <= ?`,
    prune: `DELETE FROM ${table} WHERE ${expires} <= ?`,
    page: `SELECT ${id} AS id FROM ${table} WHERE ${id} > ? ORDER BY 1 LIMIT ${PAGE}`,
  };
}

const second = (): number => Math.floor(now());

class SqlStore implements SessionStore {
  readonly #sql: Sql;
  readonly #table: string;
  readonly #columns: Columns;
  readonly #statements: ReturnType<typeof statementsFor>;
  /** What MariaDB's columns were last known to take. */
  #room = { id: 0, data: 0 };

  constructor(sql: Sql, table: string, columns: Columns) {
    this.#sql = sql;
    this.#table = table;
    this.#columns = columns;
    this.#statements = statementsFor(sql, table, columns);
  }

  read(id: string): Answer<StoredSession | undefined> {
    return run(this.#read(id));
  }

  write(id: string, next: StoredSession, expected: StoredSession | undefined): Answer<boolean> {
    return run(this.#write(id, next, expected));
  }

  remove(id: string, expected: StoredSession): Answer<boolean> {
    return run(this.#changes(this.#statements.remove, [id, second(), expected.data]));
  }

  async *list(): AsyncGenerator<string> {
    for (let last = ''; ;) {
      const { rows } = await this.#sql.run(this.#statements.page, [last]);
      for (const row of rows) yield (last = text(row.id).trimEnd());
      if (rows.length < PAGE) return;
    }
  }

  async prune(): Promise<number> {
    return (await this.#sql.run(this.#statements.prune, [second()])).changed;
  }

  *#read(id: string): Task<StoredSession | undefined> {
    const { rows } = yield* wait(this.#sql.run(this.#statements.read, [id, second()]));
    // CHAR pads an id, and a collation may match one in another case.
    const row = rows.find((each) => text(each.id).trimEnd() === id);
    return row && { data: text(row.data), expires: row.expires === null ? undefined : Number(row.expires) };
  }

  *#write(id: string, { data, expires }: StoredSession, expected: StoredSession | undefined): Task<boolean> {
    const { insert, update, removeExpired } = this.#statements;
    if (this.#sql.dialect === 'mysql') yield* this.#checkRoom({ id, data });
    if (expected) return yield* this.#changes(update, [data, expires ?? null, id, second(), expected.data]);
    const row = [id, data, expires ?? null];
    if (yield* this.#changes(insert, row)) return true;
    return (yield* this.#changes(removeExpired, [id, second()])) && (yield* this.#changes(insert, row));
  }

  *#changes(statement: string, values: SqlValue[]): Task<boolean> {
    try {
      return (yield* wait(this.#sql.run(statement, values))).changed > 0;
    } catch (cause) {
      const code = errorCode(cause) ?? '';
      if (LOST.has(code)) return false;
      if (!TOO_LONG.has(code)) throw cause;
      throw new SessionError('TOO_LARGE', `The session does not fit its table: ${(cause as Error).message}`, { cause });
    }
  }

  *#checkRoom(row: { id: string; data: string }): Task<void> {
    const overfull = () => (['id', 'data'] as const).find((key) => row[key].length > this.#room[key]);
    if (!overfull()) return;
    const roomIn = yield* wait(capacitiesIn(this.#sql, this.#table));
    this.#room = { id: roomIn(this.#columns.id), data: roomIn(this.#columns.data) };
    const key = overfull();
    if (!key) return;
    const sizes = `${row[key].length} characters, and the column ${this.#columns[key]} takes ${this.#room[key]}`;
    throw new SessionError('TOO_LARGE', `The session does not fit its table: it needs ${sizes}`);
  }
}

/**
 * Keeps sessions in a table of SQLite, PostgreSQL or MariaDB:
 * `CREATE TABLE sessions (id VARCHAR(64) PRIMARY KEY, session_data TEXT NOT NULL, expires BIGINT)`.
 * @example const sessions = createSessions({ store: sqlStore({ connection: new pg.Pool() }) });
 */
export function sqlStore(options: SqlStoreOptions): SessionStore {
  checkOptions('sqlStore()', options, { connection: 'object', table: 'string', columns: 'object' });
  const { connection, table = 'sessions', columns = {} } = options;
  checkOptions("sqlStore()'s columns", columns, { id: 'string', data: 'string', expires: 'string' });
  const { id = 'id', data = 'session_data', expires = 'expires' } = columns;
  return new SqlStore(sqlConnection(connection), table, { id, data, expires });
}
