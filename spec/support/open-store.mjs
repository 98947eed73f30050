// Opens a store from a small JSON description, so that a test and its child processes can share one.
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);
export const requireNative = createRequire(new URL('../native/package.json', import.meta.url));

const host = '127.0.0.1';
// Without a listener, a driver ends the process when its server goes away.
const ignore = () => {};

/** Gives the driver's `connection`, a `query(sql)` that gives rows, and `close`. */
export function openDatabase({ kind, file, port }) {
  if (kind === 'sqlite') {
    const connection = new (requireNative('better-sqlite3'))(file, { timeout: 60_000 });
    const query = (sql) => (/^\s*select/i.test(sql) ? connection.prepare(sql).all() : connection.exec(sql));
    return { connection, query, close: () => connection.close() };
  }
  if (kind === 'postgres') {
    const connection = new (require('pg').Pool)({ host, port, user: 'postgres', max: 2 }).on('error', ignore);
    return { connection, query: async (sql) => (await connection.query(sql)).rows, close: () => connection.end() };
  }
  const options = { host, port, user: 'root', database: 'test', connectionLimit: 2, connectTimeout: 60_000 };
  const connection = require('mysql2/promise').createPool(options);
  return { connection, query: async (sql) => (await connection.query(sql))[0], close: () => connection.end() };
}

/** Gives `{ store, close }`, with what `openDatabase` gives for SQL, and the `client` for Redis. */
export async function openStore(description) {
  const { fileStore, perlFileStore, perlSqlStore, redisStore, sqlStore } = require('cgi-simple/session');
  const { kind, directory, port } = description;
  if (kind === 'file') return { store: fileStore({ directory }), close() {} };
  if (kind === 'perl') return { store: perlFileStore({ directory }), close() {} };
  if (kind === 'redis') {
    const socket = { host, port, connectTimeout: 60_000, reconnectStrategy: 50 };
    const client = await require('redis').createClient({ socket }).on('error', ignore).connect();
    return { store: redisStore({ client }), client, close: () => client.destroy() };
  }
  const database = openDatabase(description);
  return { store: (description.perl ? perlSqlStore : sqlStore)({ connection: database.connection }), ...database };
}
