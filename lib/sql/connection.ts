// One way to run SQL on better-sqlite3, pg and mysql2. They are known by their shapes, so none is imported.

export type SqlDialect = 'sqlite' | 'postgres' | 'mysql';

/** A better-sqlite3 Database, a pg Pool or Client, or a mysql2 pool or connection. */
export type SqlDriver = { prepare(sql: string): unknown } | { query(sql: string, values: never): unknown };

/**
 * A pool that lends out a driver's connections, as an ORM's does.
 * @example { dialect: 'postgres', acquire: () => knex.client.acquireConnection(), release: (c) => knex.client.releaseConnection(c) }
 */
export interface SqlPool {
  dialect: SqlDialect;
  acquire(): PromiseLike<SqlDriver>;
  release(connection: SqlDriver): unknown;
}

export type SqlConnection = SqlDriver | SqlPool;

export type SqlValue = string | number | null;

export interface SqlResult {
  rows: Record<string, unknown>[];
  /** How many rows an INSERT, UPDATE or DELETE met. */
  changed: number;
}

export interface Sql {
  dialect: SqlDialect;
  /** A name as an identifier. A dot parts a schema from its table. */
  quote(name: string): string;
  /** Each `?` outside quotes takes one of `values`. SQLite answers at once. */
  run(sql: string, values?: SqlValue[]): SqlResult | Promise<SqlResult>;
}

interface Sqlite {
  prepare(sql: string): {
    reader: boolean;
    all(values: unknown[]): SqlResult['rows'];
    run(values: unknown[]): { changes: number };
  };
}

interface Postgres {
  query(sql: string, values: SqlValue[]): Promise<{ rows: SqlResult['rows']; rowCount: number | null }>;
}

interface Mysql {
  promise?(): Mysql;
  execute(query: object, values: SqlValue[]): Promise<[SqlResult['rows'] | { affectedRows: number }]>;
}

function sqlite(database: Sqlite): Sql['run'] {
  const statements = new Map<string, ReturnType<Sqlite['prepare']>>();
  return (sql, values = []) => {
    const statement = statements.get(sql) ?? database.prepare(sql);
    statements.set(sql, statement);
    // The driver binds each number as a real, which a text column would hold as "7.0".
    const bound = values.map((value) => (Number.isSafeInteger(value) ? BigInt(value!) : value));
    if (statement.reader) return { rows: statement.all(bound), changed: 0 };
    return { rows: [], changed: statement.run(bound).changes };
  };
}

function postgres(client: Postgres): Sql['run'] {
  return async (sql, values = []) => {
    let count = 0;
    const numbered = sql.replace(/"[^"]*"|'[^']*'|\?/g, (token) => (token === '?' ? `$${++count}` : token));
    const { rows, rowCount } = await client.query(numbered, values);
    return { rows, changed: rowCount ?? 0 };
  };
}

function mysql(given: Mysql): Sql['run'] {
  const client = given.promise?.() ?? given;
  return async (sql, values = []) => {
    // query() escapes values in the client, which the mode NO_BACKSLASH_ESCAPES defeats.
    const [result] = await client.execute({ sql, rowsAsArray: false, nestTables: false }, values);
    return Array.isArray(result) ? { rows: result, changed: 0 } : { rows: [], changed: result.affectedRows };
  };
}

const RUNNERS = { sqlite, postgres, mysql } as Record<SqlDialect, (driver: unknown) => Sql['run']>;

const has = (value: unknown, method: string): boolean =>
  typeof (value as Record<string, unknown> | undefined)?.[method] === 'function';

function dialectOf(connection: unknown): SqlDialect {
  if (has(connection, 'query')) return has(connection, 'execute') ? 'mysql' : 'postgres';
  if (has(connection, 'prepare')) return 'sqlite';
  throw new TypeError('The connection must be from better-sqlite3, pg or mysql2, or be { dialect, acquire, release }');
}

function pooled(pool: SqlPool): Sql['run'] {
  if (!Object.hasOwn(RUNNERS, pool.dialect)) throw new TypeError("The dialect must be 'sqlite', 'postgres' or 'mysql'");
  return async (sql, values) => {
    const connection = await pool.acquire();
    try {
      return await RUNNERS[pool.dialect](connection)(sql, values);
    } finally {
      await pool.release(connection);
    }
  };
}

export function sqlConnection(connection: SqlConnection): Sql {
  const pool = has(connection, 'acquire') && has(connection, 'release') ? (connection as SqlPool) : undefined;
  const dialect = pool ? pool.dialect : dialectOf(connection);
  // SQLite can take a misspelt name in double quotes for a string.
  const mark = dialect === 'postgres' ? '"' : '`';
  return {
    dialect,
    quote(name) {
      const parts = name.split('.');
      if (parts.includes('') || name.includes('\0')) throw new TypeError(`${JSON.stringify(name)} is no name in SQL`);
      return parts.map((part) => mark + part.replaceAll(mark, mark + mark) + mark).join('.');
    },
    run: pool ? pooled(pool) : RUNNERS[dialect](connection),
  };
}
