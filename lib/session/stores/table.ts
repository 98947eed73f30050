// What the stores in SQL have in common: a table with an id and a column of data.
import { errorCode } from '../../errors';
import { allowsDuplicates, capacitiesIn } from '../../sql/mariadb';
import { bytesOf, type Sql, type SqlResult, type SqlValue } from '../../sql/connection';
import { corrupt, messageOf, SessionError } from '../errors';
import { isRecordId } from '../ids';
import { type Task, wait } from '../task';

export type Row = SqlResult['rows'][number];

const PAGE = 1000;
/** MariaDB's duplicate key and deadlock, and PostgreSQL's failure to serialize: another writer came first. */
const LOST = new Set(['ER_DUP_ENTRY', 'ER_LOCK_DEADLOCK', '40001']);
const TOO_LONG = new Set(['22001', 'ER_DATA_TOO_LONG', 'ER_NET_PACKET_TOO_LARGE', 'SQLITE_TOOBIG']);

/** What PostgreSQL and SQLite say to ON CONFLICT on a column that is no key. */
const isNoKey = (error: unknown): boolean =>
  errorCode(error) === '42P10' || messageOf(error).includes('ON CONFLICT clause does not match');

export function textOf(value: unknown, encoding: 'utf8' | 'latin1' = 'utf8'): string {
  const text = bytesOf(value)?.toString(encoding) ?? value;
  if (typeof text === 'string') return text;
  throw corrupt('its column does not contain text');
}

/** CHAR pads an id. */
export const idOf = (row: Row): string => textOf(row.id).trimEnd();

export class SessionTable {
  /** Quoted, as are the two columns. */
  readonly name: string;
  readonly id: string;
  readonly data: string;
  readonly #sql: Sql;
  readonly #names: Record<'table' | 'id' | 'data', string>;
  /** What MariaDB's columns were last known to take. */
  #room = { id: 0, data: 0 };
  #hasKey = false;

  constructor(sql: Sql, names: Record<'table' | 'id' | 'data', string>) {
    this.#sql = sql;
    this.#names = names;
    [this.name, this.id, this.data] = [sql.quote(names.table), sql.quote(names.id), sql.quote(names.data)];
  }

  /** The row of an id, if it meets `condition`. */
  *find(id: string, columns: string, condition = '1 = 1', values: SqlValue[] = []): Task<Row | undefined> {
    const statement = `SELECT ${this.id} AS id, ${columns} FROM ${this.name} WHERE ${this.id} = ? AND ${condition}`;
    const { rows } = yield* wait(this.#sql.run(statement, [id, ...values]));
    // A collation may match an id in another case.
    return rows.find((row) => idOf(row) === id);
  }

  async *rows(...columns: string[]): AsyncGenerator<Row> {
    const list = [`${this.id} AS id`, ...columns].join(', ');
    const statement = `SELECT ${list} FROM ${this.name} WHERE ${this.id} > ? ORDER BY 1 LIMIT ${PAGE}`;
    for (let last = ''; ;) {
      const { rows } = await this.#sql.run(statement, [last]);
      yield* rows;
      if (rows.length < PAGE) return;
      last = idOf(rows.at(-1)!);
    }
  }

  async *sessionIds(): AsyncGenerator<string> {
    for await (const row of this.rows()) if (!isRecordId(idOf(row))) yield idOf(row);
  }

  /** The keys are quoted columns. False if the id has a row. */
  *insert(row: Record<string, SqlValue>): Task<boolean> {
    if (this.#sql.dialect === 'mysql' && !this.#hasKey) {
      if (yield* wait(allowsDuplicates(this.#sql, this.#names.table, this.#names.id))) throw this.#noKey();
      this.#hasKey = true;
    }
    const columns = Object.keys(row);
    const values = `(${columns.join(', ')}) VALUES (${columns.map(() => '?').join(', ')})`;
    const ifAbsent = this.#sql.dialect === 'mysql' ? '' : ` ON CONFLICT (${this.id}) DO NOTHING`;
    return yield* this.change(`INSERT INTO ${this.name} ${values}${ifAbsent}`, Object.values(row));
  }

  /** Runs a statement, and says whether it met a row. */
  *change(statement: string, values: SqlValue[]): Task<boolean> {
    try {
      return (yield* wait(this.#sql.run(statement, values))).changed > 0;
    } catch (cause) {
      const code = errorCode(cause) ?? '';
      if (LOST.has(code)) return false;
      if (isNoKey(cause)) throw this.#noKey();
      if (!TOO_LONG.has(code)) throw cause;
      throw new SessionError('TOO_LARGE', `The session does not fit its table: ${(cause as Error).message}`, { cause });
    }
  }

  /** Throws for what MariaDB would cut. */
  *checkRoom(id: string, data: string | Buffer): Task<void> {
    if (this.#sql.dialect !== 'mysql') return;
    const size = { id: id.length, data: Buffer.byteLength(data) };
    const overfull = () => (['id', 'data'] as const).find((key) => size[key] > this.#room[key]);
    if (!overfull()) return;
    const roomIn = yield* wait(capacitiesIn(this.#sql, this.#names.table));
    this.#room = { id: roomIn(this.#names.id), data: roomIn(this.#names.data) };
    const key = overfull();
    if (!key) return;
    const sizes = `${size[key]} characters, and the column ${this.#names[key]} takes ${this.#room[key]}`;
    throw new SessionError('TOO_LARGE', `The session does not fit its table: it needs ${sizes}`);
  }

  #noKey(): SessionError {
    const { table, id } = this.#names;
    const problem = `The table ${table} has no key on its column ${id}, so one session could get two rows`;
    return new SessionError('STORE_FAILED', `${problem}. Add a PRIMARY KEY or a UNIQUE index on that column`);
  }
}
