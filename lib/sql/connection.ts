// One way to run SQL on SQLite's drivers, pg and mysql2. They are known by their shapes, so none is imported.

export type SqlDialect = 'sqlite' | 'postgres' | 'mysql';

/** A database of node:sqlite, bun:sqlite or better-sqlite3, a pg Pool or Client, or a mysql2 pool or connection. */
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

export type SqlValue = string | number | Buffer | null;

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
    all(...values: unknown[]): SqlResult['rows'];
    run(...values: unknown[]): { changes: number | bigint };
  };
}

interface Postgres {
  query(sql: string, values: SqlValue[]): Promise<{ rows: SqlResult['rows']; rowCount: number | null }>;
}

interface Mysql {
  promise?(): Mysql;
  execute(query: object, values: SqlValue[]): Promise<[SqlResult['rows'] | { affectedRows: number }]>;
}

const has = (value: unknown, method: string): boolean =>
  typeof (value as Record<string, unknown> | undefined)?.[method] === 'function';

/** A column's value as a Buffer, if it is binary. SQLite's built-in drivers give a plain Uint8Array. */
export const bytesOf = (value: unknown): Buffer | undefined =>
  value instanceof Uint8Array ? Buffer.from(value.buffer, value.byteOffset, value.byteLength) : undefined;

const BUSY_TIMEOUT_MS = 5000;

/** Unlike better-sqlite3, the built-in drivers fail at once by default while another process writes. */
function waitWhenBusy(database: Sqlite): void {
  if (has(database, 'pragma') || database.prepare('PRAGMA busy_timeout').all()[0]?.timeout) return;
  database.prepare(`PRAGMA busy_timeout = ${BUSY_TIMEOUT_MS}`).all();
}

function sqlite(database: Sqlite): Sql['run'] {
  const statements = new Map<string, ReturnType<Sqlite['prepare']>>();
  return (sql, values = []) => {
    if (statements.size === 0) waitWhenBusy(database);
    const statement = statements.get(sql) ?? database.prepare(sql);
    statements.set(sql, statement);
    // A driver binds each number as a real, which a text column would hold as "7.0".
    const bound = values.map((value) => (Number.isSafeInteger(value) ? BigInt(value as number) : value));
    if (sql.startsWith('SELECT')) return { rows: statement.all(...bound), changed: 0 };
    return { rows: [], changed: Number(statement.run(...bound).changes) };
  };
}

/** The last query of each pg.Client, which sessions and users may share. It must not get another meanwhile. */
const lastQueries = new WeakMap<Postgres, Promise<unknown>>();

function postgres(client: Postgres): Sql['run'] {
  const isSingle = has(client, 'escapeLiteral');
  return async (sql, values = []) => {
    let count = 0;
    const numbered = sql.replace(/"[^"]*"|'[^']*'|\?/g, (token) => (token === '?' ? `$${++count}` : token));
    const send = (): ReturnType<Postgres['query']> => client.query(numbered, values);
    const query = lastQueries.get(client)?.then(send, send) ?? send();
    if (isSingle) lastQueries.set(client, query);
    const { rows, rowCount } = await query;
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

/** These look like a driver that works, and would fail at their first query. */
const LOOKALIKES: Record<string, (connection: unknown) => boolean> = {
  'the package mariadb': (it) => has(it, 'batch') && has(it, 'escapeId'),
  'the package mysql': (it) => has(it, 'escapeId') && !has(it, 'execute'),
  'the package sqlite3': (it) => has(it, 'prepare') && has(it, 'each'),
  'an ORM': (it) => has(it, 'getQueryInterface') || has(it, 'getRepository'),
};

function unusable(what: string): TypeError {
  const drivers = 'node:sqlite, bun:sqlite, better-sqlite3, pg or mysql2';
  return new TypeError(`The connection must be from ${drivers}, or be { dialect, acquire, release }. It is ${what}`);
}

function refuseLookalike(connection: unknown): void {
  const name = Object.keys(LOOKALIKES).find((each) => LOOKALIKES[each]!(connection));
  if (name) throw unusable(`from ${name}`);
}

function dialectOf(connection: unknown): SqlDialect {
  refuseLookalike(connection);
  if (has(connection, 'query') && has(connection, 'execute')) return 'mysql';
  // bun:sqlite has a query() too.
  if (has(connection, 'prepare')) return 'sqlite';
  if (has(connection, 'query')) return 'postgres';
  throw unusable(has(connection, 'then') ? 'a promise: await it' : 'none of these');
}

function pooled(pool: SqlPool): Sql['run'] {
  if (!Object.hasOwn(RUNNERS, pool.dialect)) throw new TypeError("The dialect must be 'sqlite', 'postgres' or 'mysql'");
  return async (sql, values) => {
    const connection = await pool.acquire();
    try {
      refuseLookalike(connection);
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
      if (parts.includes('') || name.includes('\0'))
        throw new TypeError(`${JSON.stringify(name)} is not a valid name for a table or column`);
      return parts.map((part) => mark + part.replaceAll(mark, mark + mark) + mark).join('.');
    },
    run: pool ? pooled(pool) : RUNNERS[dialect](connection),
  };
}
