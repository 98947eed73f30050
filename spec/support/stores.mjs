// Every store that processes can share. `options` skips a test where the store cannot run. `start()` gives
// { description, stop() }, and for a server also `restart()`. A child process imports open-store.mjs, which is light.
import path from 'node:path';
import { postgresProgram, startMariadb, startPostgres, startRedis } from './databases.mjs';
import { root, tempFolder } from './files.mjs';
import { openDatabase } from './open-store.mjs';
import { needs } from './programs.mjs';

export { openDatabase, openStore } from './open-store.mjs';

/** The file to import in a child process. */
export const openStoreUrl = new URL('open-store.mjs', import.meta.url).href;

export const CREATE_TABLE =
  'CREATE TABLE sessions (id VARCHAR(64) PRIMARY KEY, session_data TEXT NOT NULL, expires BIGINT)';

/** CGI::Session's table, as its manual gives it. */
export const perlTable = (name = 'sessions', type = 'TEXT') =>
  `CREATE TABLE ${name} (id CHAR(32) NOT NULL PRIMARY KEY, a_session ${type} NOT NULL)`;

const inFolder = (kind) => async () => ({ description: { kind, directory: tempFolder() }, stop() {} });

const onServer = (kind, start) => async () => {
  const server = await start();
  return { ...server, description: { kind, port: server.port } };
};

const withTable = (start, perl) => async () => {
  const started = await start();
  const database = openDatabase(started.description);
  if (started.description.kind === 'sqlite') database.query('PRAGMA journal_mode = WAL');
  await database.query(perl ? perlTable() : CREATE_TABLE);
  await database.close();
  return { ...started, description: { ...started.description, perl } };
};

const sqlite = async () => ({ description: { kind: 'sqlite', file: path.join(tempFolder(), 'site.db') }, stop() {} });

const databases = [
  { name: 'SQLite', options: needs(path.join(root, 'spec/native/node_modules/better-sqlite3')), start: sqlite },
  { name: 'PostgreSQL', options: needs(postgresProgram('initdb')), start: onServer('postgres', startPostgres) },
  { name: 'MariaDB', options: needs('mariadbd'), start: onServer('mysql', startMariadb) },
];

export const sharedStores = [
  { name: 'files', options: {}, start: inFolder('file') },
  { name: "Perl's files", options: needs('perl'), start: inFolder('perl') },
  ...databases.map(({ name, options, start }) => ({ name, options, start: withTable(start) })),
  ...databases.map(({ name, options, start }) => ({
    name: `Perl's table in ${name}`,
    options,
    start: withTable(start, true),
  })),
  { name: 'Redis', options: needs('redis-server'), start: onServer('redis', startRedis) },
];

export const sharedStore = (name) => sharedStores.find((each) => each.name === name);
