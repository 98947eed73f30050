import { checkOptions } from '../../codec/options';
import { type Sql, type SqlConnection, sqlConnection } from '../../sql/connection';
import { corrupt } from '../errors';
import { isRecordId } from '../ids';
import { mayBeFolded, namesInPostgres, type TableNames, withoutQuotes } from '../perl/sql-names';
import { fromPerl, toPerl } from '../perl/translate';
import { hasExpired, type SessionStore, type StoredSession, unlessExpired } from '../store';
import { run, type Task, wait } from '../task';
import { pruneEach } from './prune';
import { idOf, type Row, SessionTable, textOf } from './table';

export interface PerlSqlStoreOptions {
  /** Yours to open and to close. It must not be inside a transaction. */
  connection: SqlConnection;
  /** CGI::Session's `TableName`, as the Perl script writes it. Default `'sessions'`. */
  table?: string;
  /** Its `IdColName` and `DataColName`. Default `{ id: 'id', data: 'a_session' }`. */
  columns?: { id?: string; data?: string };
  /** Write text as UTF-8 bytes, for Perl scripts that do not decode their input. Default `false`: as characters. */
  bytes?: boolean;
}

// Perl opens any row that a cookie names, and after one that it cannot read, its process opens no other. So a record
// is a comment behind what Perl takes for an expired session. The id is not the row's, so Perl never removes it.
const RECORD_HEAD = "$D = {'_SESSION_ID' => 'none','_SESSION_ATIME' => 1,'_SESSION_ETIME' => 1};;$D # record 1 ";

const formatRecord = ({ data, expires }: StoredSession): string => `${RECORD_HEAD}${expires ?? 'never'} ${data}`;

function parseRecord(text: string): StoredSession {
  const match = text.startsWith(RECORD_HEAD) && /^(\d{1,15}|never) (.*)$/.exec(text.slice(RECORD_HEAD.length));
  if (!match) throw corrupt('its row is not in version 1 of the format');
  return { data: match[2]!, expires: match[1] === 'never' ? undefined : Number(match[1]) };
}

const dumpOf = (row: Row): string => textOf(row.data, 'latin1');

/**
 * Shares sessions with Perl's CGI::Session 4, in its table of PostgreSQL, MariaDB or SQLite. Their text is parsed,
 * and never run.
 * @example const sessions = createSessions({ store: perlSqlStore({ connection: new pg.Pool() }) });
 */
export function perlSqlStore(options: PerlSqlStoreOptions): SessionStore {
  const types = { connection: 'object', table: 'string', columns: 'object', bytes: 'boolean' };
  checkOptions('perlSqlStore()', options, types);
  const { connection, columns = {}, bytes = false } = options;
  checkOptions("perlSqlStore()'s columns", columns, { id: 'string', data: 'string' });
  const sql = sqlConnection(connection);
  const names = {
    table: withoutQuotes(options.table ?? 'sessions'),
    id: withoutQuotes(columns.id ?? 'id'),
    data: withoutQuotes(columns.data ?? 'a_session'),
  };
  const asWritten = storeIn(sql, names, bytes);
  if (!mayBeFolded(sql, names)) return asWritten;

  let found: Store | undefined;
  async function store(): Promise<Store> {
    const real = found ? undefined : await namesInPostgres(sql, names);
    if (real) found = storeIn(sql, real, bytes);
    return found ?? asWritten;
  }
  return {
    keepsAddress: true,
    read: async (id) => (await store()).read(id),
    write: async (id, next, expected) => (await store()).write(id, next, expected),
    remove: async (id, expected) => (await store()).remove(id, expected),
    async *list() {
      yield* (await store()).list();
    },
    prune: async () => (await store()).prune(),
  };
}

type Store = Required<SessionStore>;

function storeIn(sql: Sql, names: TableNames, bytes: boolean): Store {
  const table = new SessionTable(sql, names);

  // The column as text that compares exactly, whatever its type and collation.
  const version = sql.dialect === 'postgres' ? `CAST(${table.data} AS TEXT)` : `HEX(${table.data})`;
  const dump = sql.dialect === 'sqlite' ? `CAST(${table.data} AS BLOB)` : table.data;
  const selected = `${dump} AS data, ${version} AS version`;
  const unchanged = `${table.id} = ? AND ${version} = ?`;
  // On SQLite, Perl writes a BLOB into a column of any type.
  let isBinary = sql.dialect === 'sqlite' ? true : undefined;

  const parse = (row: Row): StoredSession =>
    isRecordId(idOf(row)) ? parseRecord(dumpOf(row)) : fromPerl(dumpOf(row), bytes);

  /** A row that cannot be read is not passed over, so that pruning reports it. */
  function seemsLive(row: Row): boolean {
    try {
      return !hasExpired(parse(row));
    } catch {
      return false;
    }
  }

  const format = (id: string, stored: StoredSession): string =>
    isRecordId(id) ? formatRecord(stored) : toPerl(id, stored, bytes);

  /** Gives a text back to the column in the form that it came in, so that Perl's values keep their bytes. */
  function* encode(text: string): Task<string | Buffer> {
    if (isBinary === undefined) {
      const typeOf = sql.dialect === 'postgres' ? 'pg_typeof' : 'CHARSET';
      const statement = `SELECT ${typeOf}((SELECT ${table.data} FROM ${table.name} WHERE 1 = 0)) AS type`;
      isBinary = ['bytea', 'binary'].includes(textOf((yield* wait(sql.run(statement))).rows[0]!.type));
    }
    return isBinary ? Buffer.from(text, 'latin1') : text;
  }

  function holds(row: Row | undefined, expected: StoredSession | undefined): boolean {
    const current = unlessExpired(row && parse(row));
    if (!row || !current || !expected) return current === expected;
    return current.data === expected.data || dumpOf(row) === format(idOf(row), expected);
  }

  const removeRow = (row: Row): Task<boolean> =>
    table.change(`DELETE FROM ${table.name} WHERE ${unchanged}`, [idOf(row), textOf(row.version)]);

  function* read(id: string): Task<StoredSession | undefined> {
    const row = yield* table.find(id, selected);
    return unlessExpired(row && parse(row));
  }

  function* write(id: string, next: StoredSession, expected: StoredSession | undefined): Task<boolean> {
    const data = yield* encode(format(id, next));
    yield* table.checkRoom(id, data);
    if (!expected && (yield* table.insert({ [table.id]: id, [table.data]: data }))) return true;
    const row = yield* table.find(id, selected);
    if (!row || !holds(row, expected)) return false;
    const update = `UPDATE ${table.name} SET ${table.data} = ? WHERE ${unchanged}`;
    return yield* table.change(update, [data, id, textOf(row.version)]);
  }

  function* remove(id: string, expected: StoredSession): Task<boolean> {
    const row = yield* table.find(id, selected);
    return row !== undefined && holds(row, expected) && (yield* removeRow(row));
  }

  function* removeIfExpired(id: string): Task<boolean> {
    const row = yield* table.find(id, selected);
    return row !== undefined && hasExpired(parse(row)) && (yield* removeRow(row));
  }

  return {
    keepsAddress: true,
    read: (id) => run(read(id)),
    write: (id, next, expected) => run(write(id, next, expected)),
    remove: (id, expected) => run(remove(id, expected)),
    list: () => table.sessionIds(),
    async prune() {
      // The expiry is inside the data, so each row must be read.
      const ids = [];
      for await (const row of table.rows(selected)) if (!seemsLive(row)) ids.push(idOf(row));
      return run(pruneEach('rows', ids, removeIfExpired));
    },
  };
}
