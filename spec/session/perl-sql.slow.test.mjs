// Debian's CGI::Session and perlSqlStore on one table.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { after, before, describe, test } from 'node:test';
import { createAuth, listUsers } from 'cgi-simple/auth';
import { perlSqlStore, sqlStore } from 'cgi-simple/session';
import { recordId } from '../../lib/session/ids.ts';
import { updateRecord } from '../../lib/session/records.ts';
import { fixture } from '../support/files.mjs';
import { run } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';
import { openDatabase, perlTable, sharedStore } from '../support/stores.mjs';
import { clock, ID, listed, open, stored, valuesOf, visitor } from './support.mjs';

/** Each layout is a column's type, what Perl's handle runs first, and more arguments for CGI::Session. */
const DATABASES = {
  SQLite: {
    module: 'SQLite',
    driver: 'sqlite',
    source: ({ file }) => `dbi:SQLite:dbname=${file}`,
    layouts: [['TEXT']],
    binary: 'BLOB',
  },
  PostgreSQL: {
    module: 'Pg',
    driver: 'postgresql',
    source: ({ port }) => `dbi:Pg:host=127.0.0.1;port=${port};user=postgres`,
    layouts: [['TEXT'], ['BYTEA']],
    binary: 'BYTEA',
  },
  MariaDB: {
    module: 'mysql',
    driver: 'mysql',
    source: ({ port }) => `dbi:mysql:database=test;host=127.0.0.1;port=${port};user=root`,
    layouts: [
      ['TEXT CHARACTER SET latin1', 'latin1'],
      ['TEXT CHARACTER SET utf8mb4', 'latin1'],
      ['TEXT CHARACTER SET utf8mb4', 'utf8mb4'],
      ['BLOB'],
    ],
    binary: 'BLOB',
  },
};

const withId = (id, env) => ({ headers: { cookie: `CGISESSID=${id}` }, env });
const ALL = '+{ map { $_ => $s->param($_) } $s->param }';
const asBytes = (text) => Buffer.from(text).toString('latin1');

for (const [name, { module, driver, source, layouts, binary }] of Object.entries(DATABASES)) {
  const { options, start } = sharedStore(name);

  describe(
    `CGI::Session in ${name}`,
    options.skip ? options : needs('perl:CGI::Session', `perl:DBD::${module}`),
    () => {
      let server, database;
      let tables = 0;
      before(async () => {
        server = await start();
        database = openDatabase(server.description);
      });
      after(async () => {
        await database?.close();
        await server?.stop();
      });

      async function site(type = 'TEXT', charset = '', table = `perl${tables++}`) {
        await database.query(perlTable(table, type));
        /** Runs `code` with `$s` as the session, and gives its last value. */
        async function perl(id, code, { flags = '', serializer = 'default', env } = {}) {
          const script = `use strict; use CGI::Session ${flags}; use DBI; use JSON::PP;
          my $dbh = DBI->connect($ARGV[0], undef, undef, { RaiseError => 1 });
          $dbh->do('SET NAMES ${charset}') if '${charset}';
          my $dsn = 'driver:${driver};serializer:${serializer}';
          my $args = { Handle => $dbh, TableName => '${table}', ColumnType => '${type === 'BYTEA' ? 'binary' : 'text'}' };
          my $s = CGI::Session->new($dsn, $ARGV[1], $args);
          my $result = do { ${code} };
          $s->flush if $s; print JSON::PP->new->ascii->allow_nonref->encode($result)`;
          const { stdout, stderr, status } = await run('perl', ['-e', script, source(server.description), id], { env });
          assert.equal(status, 0, stderr);
          return JSON.parse(stdout);
        }
        const storeWith = (more) => perlSqlStore({ connection: database.connection, table, ...more });
        const count = async () => (await database.query(`SELECT id FROM ${table}`)).length;
        return { table, perl, storeWith, store: storeWith(), count };
      }

      for (const [type, charset] of layouts) {
        test(`a session goes both ways through ${type}${charset ? `, with Perl speaking ${charset}` : ''}`, async () => {
          const { perl, storeWith } = await site(type, charset);
          const id = await perl(
            'new',
            String.raw`$s->param(wide => "Zo\x{eb} \x{263a}", bytes => "5 \xe2\x82\xac f\xc3\xbcr \\ Zo\xc3\xab");
            $s->param(cart => bless [{ id => 7 }], 'Cart'); $s->expire('+1h'); $s->id`,
          );
          const text = '5 € für \\ Zoë';
          const ours = 'Ærø 😀 \'"$x\\ \r\n';
          let moved;
          // A new store's first write is the copy, which holds Perl's bytes.
          await visitor({ store: storeWith() }).ask(async (session) => {
            assert.deepEqual(valuesOf(session), { wide: 'Zoë ☺', bytes: text, cart: [{ id: 7 }] });
            await session.regenerate();
            session.param('characters', ours);
            moved = session.id;
          }, withId(id));
          await visitor({ store: storeWith({ bytes: true }) }).ask((s) => s.param('octets', ours), withId(moved));

          const code = `$s->param(seen => 1); [$s->id, $s->expire, ref $s->param('cart'), map { $s->param($_) } qw(wide bytes characters octets)]`;
          assert.deepEqual(await perl(moved, code), [moved, 3600, 'Cart', 'Zoë ☺', asBytes(text), ours, asBytes(ours)]);
          const back = valuesOf(await open({ store: storeWith({ bytes: true }) }, moved));
          assert.deepEqual([back.seen, back.bytes, back.characters, back.octets], [1, text, ours, ours]);
          assert.deepEqual(await perl(id, ALL), {});
        });
      }

      test("Perl's login, logout and -ip_match hold here, and ours there", async () => {
        const { perl, store } = await site();
        const [home, away] = [{ REMOTE_ADDR: '192.0.2.8' }, { REMOTE_ADDR: '192.0.2.9' }];
        const auth = createAuth({ users: listUsers([{ name: '1042' }]), nameFrom: (session) => session.param('uid') });
        const { ask } = visitor({ store, matchAddress: true });
        const who = (id, env) => ask(async (session) => (await auth.open(session)).user?.name, withId(id, env));
        const id = await perl('new', `$s->param(uid => 1042); $s->id`, { env: home });
        assert.deepEqual([await who(id, away), await who(id, home)], [undefined, '1042']);
        await perl(id, `$s->clear('uid'); 1`, { env: home });
        assert.equal(await who(id, home), undefined);

        const ours = await ask((session) => (session.param('uid', 7), session.id), { env: home });
        assert.deepEqual(await perl(ours, ALL, { flags: "'-ip_match'", env: home }), { uid: 7 });
        assert.deepEqual(await perl(ours, ALL, { flags: "'-ip_match'", env: away }), {});
      });

      test("a visitor cannot have Perl open or end a record, and Perl's find() passes over it", async () => {
        const { perl, store } = await site();
        await updateRecord(store, 'failures', 600, () => 5);
        assert.equal(await perl(recordId('failures'), '$s->delete; $s->is_new ? 1 : 0'), 1);
        const found = `my $n = 0; CGI::Session->find($dsn, sub { $n++ if $_[0]->param('name') }, $args); $n`;
        // Whatever the order of the rows, one session comes after the record.
        const session = await store.read(await stored({ store }));
        await store.write('f'.repeat(32), session, undefined);
        assert.equal(await perl('new', found), 2);
        assert.equal(await updateRecord(store, 'failures', 600, (count) => count), 5);
      });

      test('prune removes what has expired, and names the format of rows that it cannot read', async () => {
        const { perl, store, count } = await site(binary);
        const live = await perl('new', `$s->param(a => 1); $s->id`);
        await perl('new', `$s->param(a => 1); $s->expire('-1s'); 1`);
        const frozen = await perl('new', `$s->param(a => 1); $s->id`, { serializer: 'storable' });
        await assert.rejects(open({ store }, frozen), { code: 'CORRUPT', message: /Storable.*default serializer/ });
        await assert.rejects(store.prune(), /removed: 1\. Unreadable rows left: 1.*Storable/);
        assert.deepEqual([await listed(store), await count()], [[live, frozen].sort(), 2]);
      });

      for (const table of ['WebSessions', name === 'MariaDB' ? '`Web-Visits`' : '"Web-Visits"']) {
        test(`takes the table ${table} as the Perl script writes it`, async () => {
          const { perl, storeWith } = await site('TEXT', '', table);
          const store = storeWith({ columns: { id: 'ID', data: 'A_Session' } });
          const id = await perl('new', '$s->param(from => "Perl"); $s->id');
          await (await open({ store }, id)).update('from', (from) => `${from} and us`);
          assert.equal(await perl(id, '$s->param("from")'), 'Perl and us');
          assert.deepEqual([await listed(store), await store.prune()], [[id], 0]);
        });
      }

      test('says that a table has no key, and stores nothing until it has one', async () => {
        await database.query('CREATE TABLE keyless (id CHAR(32), a_session TEXT, n INTEGER, UNIQUE (id, n))');
        const store = perlSqlStore({ connection: database.connection, table: 'keyless' });
        await assert.rejects(stored({ store }), {
          code: 'STORE_FAILED',
          message: /keyless has no key on its column id/,
        });
        assert.deepEqual(await listed(store), []);
        await database.query('CREATE UNIQUE INDEX keyless_id ON keyless (id)');
        const id = await stored({ store });
        assert.deepEqual(await listed(store), [id]);
        if (name === 'SQLite') return;
        await database.query('CREATE VIEW seen AS SELECT id, a_session FROM keyless');
        await stored({ store: perlSqlStore({ connection: database.connection, table: 'seen' }) });
        assert.equal((await listed(store)).length, 2);
      });

      test("sqlStore says what Catalyst's rows and CGI::Session's are", needs('perl:Storable'), async () => {
        const freeze = [
          '-MStorable=nfreeze',
          '-MMIME::Base64',
          '-e',
          'print encode_base64(nfreeze({ a => "x" x 99 }))',
        ];
        const rows = { [ID]: (await run('perl', freeze)).stdout, ['f'.repeat(32)]: '$D = {};;$D' };
        for (const [id, data] of Object.entries(rows)) {
          await database.query(`INSERT INTO sessions VALUES ('${id}', '${data}', NULL)`);
        }
        const store = sqlStore({ connection: database.connection });
        await assert.rejects(open({ store }, ID), { code: 'CORRUPT', message: /Catalyst/ });
        await assert.rejects(open({ store }, 'f'.repeat(32)), { code: 'CORRUPT', message: /perlSqlStore/ });
      });

      test('opens version 1 of a session and of a record, under other names of columns', async (t) => {
        await database.query('CREATE TABLE visits (sid CHAR(32) PRIMARY KEY, dump TEXT)');
        const insert = `INSERT INTO visits VALUES (${name === 'PostgreSQL' ? '$1, $2' : '?, ?'})`;
        for (const [id, sample] of [
          [ID, 'session-perl-1'],
          [recordId('sample'), 'record-perl-row-1'],
        ]) {
          const row = [id, fs.readFileSync(fixture('formats', sample), 'latin1')];
          const { connection } = database;
          await (name === 'SQLite' ? connection.prepare(insert).run(row) : connection.query(insert, row));
        }
        clock(t, Date.UTC(2026, 0, 1));
        const columns = { id: 'sid', data: 'dump' };
        const store = perlSqlStore({ connection: database.connection, table: 'visits', columns });
        assert.equal((await open({ store }, ID)).param('name'), 'Zoë ☺');
        assert.deepEqual(await updateRecord(store, 'sample', 900, (count) => count), [3, 1767226500, { '5f1c': 2 }]);
      });
    },
  );
}
