import assert from 'node:assert/strict';
import path from 'node:path';
import { after, before, describe, test } from 'node:test';
import { sqlUsers } from 'cgi-simple/auth';
import { perlSqlStore, sqlStore } from 'cgi-simple/session';
import knex from 'knex';
import mysql from 'mysql2';
import pg from 'pg';
import { root } from '../support/files.mjs';
import { requireNative } from '../support/open-store.mjs';
import { needs } from '../support/programs.mjs';
import { openDatabase, sharedStore } from '../support/stores.mjs';
import { ID, listed, open, stored, valuesOf } from './support.mjs';

const host = '127.0.0.1';
const TEXT = `Zoë 😀 '); -- \\' ? $1`;

async function keepsAndChanges(store) {
  const id = await stored({ store }, { text: TEXT });
  await (await open({ store }, id)).update('n', () => 1);
  assert.deepEqual(valuesOf(await open({ store }, id)), { text: TEXT, n: 1 });
  return id;
}

/** A row that fills the column is kept, and one character more is refused. */
async function fillsExactly(store, size) {
  const row = (length) => ({ data: `{"a":"${'x'.repeat(length - 8)}"}`, expires: undefined });
  await assert.rejects(async () => store.write(ID, row(size + 1), undefined), { code: 'TOO_LARGE' });
  assert.equal(await store.write(ID, row(size), undefined), true);
  await assert.rejects(async () => store.write(ID, row(size + 1), row(size)), { code: 'TOO_LARGE' });
  assert.deepEqual(await store.read(ID), row(size));
}

const extras = {
  SQLite(site) {
    test('gives an error when the database is full, and keeps the old session', async (t) => {
      const store = sqlStore({ connection: site.connection });
      const session = await open({ store }, await stored({ store }));
      site.connection.pragma(`max_page_count = ${site.connection.pragma('page_count', { simple: true })}`);
      t.after(() => site.connection.pragma('max_page_count = 1000000'));
      session.param('big', 'x'.repeat(5e6));
      await assert.rejects(session.flush(), { code: 'STORE_FAILED', message: /full/ });
      assert.deepEqual(valuesOf(await open({ store }, session.id)), { name: 'Kim' });
    });
  },

  PostgreSQL(site) {
    test('refuses data that is too large for its column', async () => {
      await fillsExactly(await site.table('narrow', 'VARCHAR(300)'), 300);
    });

    test('takes a single client, and a table in a schema', async (t) => {
      const connection = new pg.Client({ host, port: site.port, user: 'postgres' });
      await connection.connect();
      t.after(() => connection.end());
      await connection.query('CREATE SCHEMA shop; CREATE TABLE shop.visits (LIKE sessions INCLUDING ALL)');
      await keepsAndChanges(sqlStore({ connection, table: 'shop.visits' }));
    });

    test('never sends a single client a query while another is under way', async (t) => {
      const connection = new pg.Client({ host, port: site.port, user: 'postgres' });
      await connection.connect();
      t.after(() => connection.end());
      let [underWay, most] = [0, 0];
      const query = connection.query.bind(connection);
      connection.query = (...args) => ((most = Math.max(most, ++underWay)), query(...args).finally(() => underWay--));
      const failing = assert.rejects(sqlUsers({ connection }).find('kim'), /does not exist/);
      await Promise.all([failing, ...[1, 2, 3].map(() => keepsAndChanges(sqlStore({ connection })))]);
      assert.equal(most, 1);
    });

    test("borrows from Knex's pool", (t) => throughKnex(t, 'pg', 'postgres', { port: site.port, user: 'postgres' }));
  },

  MariaDB(site) {
    async function connect(t, mode) {
      const connection = mysql.createConnection({ host, port: site.port, user: 'root', database: 'test' });
      t.after(() => connection.end());
      await connection.promise().query(`SET sql_mode = '${mode}'`);
      return connection;
    }

    for (const [type, size] of Object.entries({ 'VARCHAR(300)': 300, TINYTEXT: 255, TEXT: 65_535, BLOB: 65_535 })) {
      test(`never lets a lax server cut data to fit ${type}`, async (t) => {
        const table = `lax_${type.replace(/\W/g, '')}`;
        await site.table(table, type);
        await fillsExactly(sqlStore({ connection: await connect(t, ''), table }), size);
      });
    }

    test('takes a connection with callbacks, in any mode of quoting, to a Latin-1 column', async (t) => {
      await site.table('latin', 'TEXT CHARACTER SET latin1');
      await keepsAndChanges(
        sqlStore({ connection: await connect(t, 'NO_BACKSLASH_ESCAPES,ANSI_QUOTES'), table: 'latin' }),
      );
    });

    test(
      'refuses the package mariadb by name',
      needs(path.join(root, 'spec/native/node_modules/mariadb')),
      async (t) => {
        const options = { host, port: site.port, user: 'root', connectionLimit: 1, connectTimeout: 60_000 };
        const mariadb = requireNative('mariadb');
        const [pool, single] = [mariadb.createPool(options), await mariadb.createConnection(options)];
        t.after(() => Promise.all([pool.end(), single.end()]));
        for (const make of [sqlStore, perlSqlStore, sqlUsers]) {
          for (const connection of [pool, single]) assert.throws(() => make({ connection }), /the package mariadb/);
        }
      },
    );

    test("borrows from Knex's pool", (t) =>
      throughKnex(t, 'mysql2', 'mysql', { port: site.port, user: 'root', database: 'test' }));
  },
};

/** With a pool of one, a connection that is not given back would stop the next statement. */
async function throughKnex(t, client, dialect, connection) {
  const db = knex({ client, connection: { host, ...connection }, pool: { min: 0, max: 1 } });
  t.after(() => db.destroy());
  const pool = {
    dialect,
    acquire: () => db.client.acquireConnection(),
    release: (c) => db.client.releaseConnection(c),
  };
  await assert.rejects(open({ store: sqlStore({ connection: pool, table: 'missing' }) }, ID), { code: 'STORE_FAILED' });
  await keepsAndChanges(sqlStore({ connection: pool }));
}

for (const [name, extra] of Object.entries(extras)) {
  const { options, start } = sharedStore(name);
  const quote = (text) =>
    name === 'MariaDB' ? `\`${text.replaceAll('`', '``')}\`` : `"${text.replaceAll('"', '""')}"`;

  describe(name, options, () => {
    const site = {
      async table(table, dataType, idType = 'VARCHAR(64)') {
        await site.query(`CREATE TABLE ${table} (id ${idType} PRIMARY KEY, session_data ${dataType}, expires BIGINT)`);
        return sqlStore({ connection: site.connection, table });
      },
    };
    before(async () => {
      Object.assign(site, await start());
      Object.assign(site, openDatabase(site.description));
    });
    after(async () => {
      await site.close?.();
      await site.stop?.();
    });

    test('quotes the names of the table and its columns', async () => {
      const [table, columns] = ['Web "se`ssions"; ?', { id: 'order', data: "it's ?", expires: 'End Time' }];
      const [id, data, expires] = Object.values(columns).map(quote);
      await site.query(`CREATE TABLE ${quote(table)} (${id} VARCHAR(64) PRIMARY KEY, ${data} TEXT, ${expires} BIGINT)`);
      const store = sqlStore({ connection: site.connection, table, columns });
      const kept = await keepsAndChanges(store);
      assert.deepEqual([await store.prune(), await listed(store)], [0, [kept]]);
    });

    test('takes an id column of fixed width, and an expiry of 32 bits', async () => {
      await site.query('CREATE TABLE padded (id CHAR(72) PRIMARY KEY, session_data TEXT, expires INTEGER)');
      const store = sqlStore({ connection: site.connection, table: 'padded' });
      const kept = await keepsAndChanges(store);
      assert.deepEqual(await listed(store), [kept]);
    });

    test('gives an error for a missing table or column', async () => {
      for (const names of [{ table: 'missing' }, { columns: { data: 'missing' } }]) {
        const store = sqlStore({ connection: site.connection, ...names });
        await assert.rejects(open({ store }, ID), { code: 'STORE_FAILED', message: /missing/ });
      }
    });

    test('lists and prunes more rows than one page holds', async () => {
      const store = await site.table('many', 'TEXT');
      const ids = Array.from({ length: 2001 }, (_, n) => String(n).padStart(32, '0'));
      await site.query(`INSERT INTO many VALUES ${ids.map((id, n) => `('${id}', '{}', ${n ? 1 : 'NULL'})`).join()}`);
      assert.deepEqual(await listed(store), ids);
      assert.deepEqual([await store.prune(), await listed(store)], [2000, [ids[0]]]);
    });

    extra(site);
  });
}

test('sqlStore refuses what is no connection, and what is no name', () => {
  assert.throws(() => sqlStore({ connection: {} }), /better-sqlite3, pg or mysql2/);
  assert.throws(() => sqlStore({ connection: Promise.resolve() }), /a promise/);
  assert.throws(() => sqlStore({ connection: { dialect: 'oracle', acquire() {}, release() {} } }), /dialect must be/);
  assert.throws(() => sqlStore({ connection: new pg.Pool(), table: 'shop.' }), /not a valid name for a table/);
});
