import { checkOptions, readTexts } from '../../codec/options';
import { errorCode } from '../../errors';
import { capacitiesIn } from '../../sql/mariadb';
import { bytesOf, type Sql, sqlConnection, type SqlConnection, type SqlResult } from '../../sql/connection';
import type { StoredUser, User, UserSource } from './source';

export interface SqlUsersOptions<Field extends string = never> {
  /** Yours to open and to close. */
  connection: SqlConnection;
  /** Default `{ table: 'users', id: 'id', name: 'username', password: 'password', active: 'active' }`. */
  users?: { table?: string; id?: string; name?: string; password?: string; active?: string | false };
  /** Default `{ table: 'roles', id: 'id', name: 'role' }`. `false` for a site without roles. */
  roles?: { table?: string; id?: string; name?: string } | false;
  /** Default `{ table: 'user_roles', user: 'user_id', role: 'role_id' }`. */
  userRoles?: { table?: string; user?: string; role?: string };
  /** More columns of the users' table, which become fields of the user. */
  fields?: readonly Field[];
}

/** A user of `sqlUsers`. The id and the fields are as the driver gives them. */
export type SqlUser<Field extends string = never> = Required<User> & { id: string | number } & Record<Field, unknown>;

type Row = SqlResult['rows'][number];

const USERS = { table: 'users', id: 'id', name: 'username', password: 'password', active: 'active' as string | false };
const ROLES = { table: 'roles', id: 'id', name: 'role' };
const USER_ROLES = { table: 'user_roles', user: 'user_id', role: 'role_id' };

/** The name has a character that the column's charset lacks, so nobody has it. */
const NO_SUCH_TEXT = new Set(['ER_CANT_AGGREGATE_2COLLATIONS', 'ER_IMPOSSIBLE_STRING_CONVERSION', '22P05']);

function namesOf<Names extends object>(what: string, defaults: Names, given: Partial<Names> = {}): Names {
  const types = Object.keys(defaults).map((key) => [key, key === 'active' ? 'string|boolean' : 'string'] as const);
  checkOptions(`sqlUsers()'s ${what}`, given, Object.fromEntries(types));
  // `active: true` means the usual column.
  const stated = Object.entries(given).filter(([, name]) => name !== undefined && name !== true);
  return { ...defaults, ...Object.fromEntries(stated) };
}

const textOf = (value: unknown): string => String(bytesOf(value) ?? (value as string | number | null) ?? '');

/** Only a clear yes is one, so that `'disabled'` and NULL keep a user out. MariaDB's BIT comes as a byte. */
const isYes = (value: unknown): boolean => /^(1|\x01|t|true|y|yes|on|active|enabled)$/i.test(textOf(value).trimEnd());

function selectUser(sql: Sql, users: typeof USERS, options: SqlUsersOptions<string>): string {
  const [roles, links] = [
    namesOf('roles', ROLES, options.roles || {}),
    namesOf('userRoles', USER_ROLES, options.userRoles),
  ];
  const columnOf = (alias: string) => (column: string) => `${alias}.${sql.quote(column)}`;
  const [u, r, l] = [columnOf('u'), columnOf('r'), columnOf('l')];
  // PostgreSQL pads a CHAR with spaces, and the cast takes off only those. Trimming would make "kim " pass for kim.
  const unpadded = (column: string): string => (sql.dialect === 'postgres' ? `CAST(${column} AS TEXT)` : column);
  const columns = [
    `${u(users.id)} AS id, ${unpadded(u(users.name))} AS name, ${u(users.password)} AS hash`,
    `${users.active === false ? 1 : u(users.active)} AS active`,
    `${options.roles === false ? 'NULL' : unpadded(r(roles.name))} AS role`,
    ...(options.fields ?? []).map((field, index) => `${u(field)} AS field${index}`),
  ];
  const joins = [
    `LEFT JOIN ${sql.quote(links.table)} l ON ${l(links.user)} = ${u(users.id)}`,
    `LEFT JOIN ${sql.quote(roles.table)} r ON ${r(roles.id)} = ${l(links.role)}`,
  ];
  const from = [`${sql.quote(users.table)} u`, ...(options.roles === false ? [] : joins)];
  return `SELECT ${columns.join(', ')} FROM ${from.join(' ')} WHERE ${u(users.name)} = ?`;
}

/** With a hash that was cut to fit, the user could never log in again. */
async function checkRoom(sql: Sql, { table, password }: typeof USERS, hash: string): Promise<void> {
  const room = (await capacitiesIn(sql, table))(password);
  if (room < hash.length) throw new Error(`the column ${password} takes ${room} characters, and needs ${hash.length}`);
}

/**
 * Users and roles from tables of SQLite, PostgreSQL or MariaDB. The column's collation says whether case matters.
 * @example sqlUsers({ connection: new pg.Pool(), users: { name: 'email' }, fields: ['first_name'] })
 */
export function sqlUsers<Field extends string = never>(options: SqlUsersOptions<Field>): UserSource<SqlUser<Field>> {
  const types = {
    connection: 'object',
    users: 'object',
    roles: 'object|boolean',
    userRoles: 'object',
    fields: 'object',
  };
  checkOptions('sqlUsers()', options, types);
  const sql = sqlConnection(options.connection);
  const users = namesOf('users', USERS, options.users);
  const fields = readTexts('The option fields', options.fields ?? []);
  const taken = fields.find((field) =>
    ['id', 'name', 'roles', 'active', 'passwordHash', users.password].includes(field),
  );
  if (taken !== undefined)
    throw new TypeError(`The option fields cannot list ${taken}, because sqlUsers() already uses that name`);
  const select = selectUser(sql, users, options);

  async function rowsFor(name: string): Promise<Row[]> {
    try {
      const { rows } = await sql.run(select, [name]);
      const exact = rows.filter((row) => textOf(row.name) === name);
      return exact.length > 0 ? exact : rows;
    } catch (error) {
      if (NO_SUCH_TEXT.has(errorCode(error) ?? '')) return [];
      throw error;
    }
  }

  return {
    async find(name) {
      const rows = await rowsFor(name);
      const [row] = rows;
      if (!row) return undefined;
      if (rows.some(({ id }) => textOf(id) !== textOf(row.id))) {
        throw new Error(`Two rows of ${users.table} share a name: make the column ${users.name} unique`);
      }
      return {
        ...Object.fromEntries(fields.map((field, index) => [field, row[`field${index}`]])),
        id: row.id,
        name: textOf(row.name),
        roles: [...new Set(rows.flatMap(({ role }) => (role === null ? [] : textOf(role))))].sort(),
        active: isYes(row.active),
        passwordHash: textOf(row.hash).trimEnd(),
      } as StoredUser<SqlUser<Field>>;
    },
    async replaceHash(name, oldHash, newHash) {
      if (sql.dialect === 'mysql') await checkRoom(sql, users, newHash);
      const [table, nameColumn, hash] = [users.table, users.name, users.password].map((each) => sql.quote(each));
      await sql.run(`UPDATE ${table} SET ${hash} = ? WHERE ${nameColumn} = ? AND ${hash} = ?`, [
        newHash,
        name,
        oldHash,
      ]);
    },
  };
}
