import assert from 'node:assert/strict';
import { after, before, describe, it } from 'node:test';
import { sqlUsers } from 'cgi-simple/auth';
import { documented } from '../support/docs.mjs';
import { openDatabase, sharedStore } from '../support/stores.mjs';
import { INVALID, SHA1_OF_TEA, site, TEA } from './site.mjs';

for (const { name, options, start } of ['SQLite', 'PostgreSQL', 'MariaDB'].map(sharedStore)) {
  describe(`sqlUsers on ${name}`, options, () => {
    let server, database, connection;
    const execute = async (sql) => {
      for (const statement of sql.split(';').filter((text) => text.trim())) await database.query(statement);
    };
    const oldTable = (table) => sqlUsers({ connection, users: { table, active: false }, roles: false });

    before(async () => {
      server = await start();
      ({ connection } = database = openDatabase(server.description));
      await execute(`${documented('docs/login.md', 'sql', 'user_roles')}
        INSERT INTO users VALUES (1, 'kim', '${TEA}', TRUE), (2, 'o''neil?', '${TEA}', TRUE), (3, 'off', '${TEA}', FALSE),
          (4, 'old', '${SHA1_OF_TEA}', TRUE), (5, 'twin', '${SHA1_OF_TEA}', TRUE), (6, 'none', NULL, TRUE);
        INSERT INTO roles VALUES (1, 'staff'), (2, 'admin');
        INSERT INTO user_roles VALUES (1, 1), (1, 2), (3, 2)`);
    });
    after(async () => {
      await database?.close();
      await server?.stop();
    });

    it('finds users with their roles, and takes a name as text', async () => {
      const { find } = sqlUsers({ connection });
      const kim = { id: 1, name: 'kim', roles: ['admin', 'staff'], active: true, passwordHash: TEA };
      assert.deepEqual([await find('kim'), (await find("o'neil?")).roles], [kim, []]);
      for (const text of ["' OR '1'='1", 'k%', '0', '\\', '😀', '\ud800'])
        assert.equal(await find(text), undefined, text);
    });

    it('logs a user in, and out when their row says so', async () => {
      const { logIn, who } = site({ users: sqlUsers({ connection }) });
      for (const user of ['off', 'none', 'a\0b']) assert.deepEqual(await logIn(user, 'tea'), INVALID);
      await logIn("o'neil?", 'tea');
      assert.equal(await who(), "o'neil?");
      await execute('UPDATE users SET active = FALSE WHERE id = 2');
      assert.equal(await who(), undefined);
    });

    it('finds a name however its accents are typed and stored', async () => {
      await execute(`INSERT INTO users VALUES (7, 'zo\u00eb', '${TEA}', TRUE)`);
      const { logIn } = site({ users: sqlUsers({ connection }) });
      assert.equal((await logIn('zoe\u0308', 'tea')).user?.id, 7);
      if (name === 'MariaDB') await execute('ALTER TABLE users CONVERT TO CHARACTER SET utf8mb4');
      await execute(`INSERT INTO users VALUES (8, 'jose\u0301', '${TEA}', TRUE)`);
      assert.deepEqual(
        [(await logIn('zoe\u0308', 'tea')).user?.id, (await logIn('jos\u00e9', 'tea')).user?.id],
        [7, 8],
      );
    });

    it('upgrades the hash of that user alone', async () => {
      const users = sqlUsers({ connection });
      const { logIn, who } = site({ users, upgradeHashes: true });
      await logIn('old', 'tea');
      await users.replaceHash('twin', 'outdated', TEA);
      assert.match((await users.find('old')).passwordHash, /^\$scrypt\$/);
      assert.deepEqual([await who(), (await users.find('twin')).passwordHash], ['old', SHA1_OF_TEA]);
    });

    it('takes other names, more fields and other ways to say active', async () => {
      const quoted = (text) => (name === 'PostgreSQL' ? `"${text}"` : `\`${text}\``);
      await execute(`
        CREATE TABLE ${quoted('user')} (uid INTEGER, email CHAR(20), pw TEXT, status TEXT, ${quoted('First Name')} TEXT);
        CREATE TABLE ${quoted('group')} (gid INTEGER, title TEXT);
        CREATE TABLE members (uid INTEGER, gid INTEGER);
        INSERT INTO ${quoted('user')} VALUES (1, 'a', 'x', 'Active', 'Zoë'), (2, 'b', 'x', 'Y', ''), (3, 'c', 'x', 'inactive', ''),
          (4, 'd', 'x', NULL, ''), (5, 'e', 'x', '0', ''), (6, 'twice', 'x', '1', ''), (7, 'twice', 'y', '1', '');
        INSERT INTO ${quoted('group')} VALUES (9, 'editor');
        INSERT INTO members VALUES (1, 9), (1, 9), (1, 8)`);
      const { find } = sqlUsers({
        connection,
        users: { table: 'user', id: 'uid', name: 'email', password: 'pw', active: 'status' },
        roles: { table: 'group', id: 'gid', name: 'title' },
        userRoles: { table: 'members', user: 'uid', role: 'gid' },
        fields: ['First Name'],
      });
      const [first, ...others] = await Promise.all([...'abcde'].map(find));
      assert.deepEqual(first, {
        id: 1,
        name: 'a',
        roles: ['editor'],
        active: true,
        passwordHash: 'x',
        'First Name': 'Zoë',
      });
      assert.deepEqual(
        others.map(({ active }) => active),
        [true, false, false, false],
      );
      await assert.rejects(find('twice'), /make the column email unique/);
    });

    it('keeps two users apart whose names differ in a space', async () => {
      await execute(`CREATE TABLE alike (id INTEGER, username VARCHAR(20), password TEXT);
        INSERT INTO alike VALUES (1, 'kim', 'x'), (2, 'kim ', 'y')`);
      for (const [id, typed] of Object.entries({ 1: 'kim', 2: 'kim ' })) {
        const user = await oldTable('alike').find(typed);
        assert.deepEqual([user.id, user.name], [Number(id), typed]);
      }
    });

    it('fails on a misspelt column, and does not give out the hash as a field', async () => {
      await assert.rejects(sqlUsers({ connection, users: { active: 'enabled' } }).find('kim'), /enabled/);
      assert.throws(() => sqlUsers({ connection, fields: ['password'] }), /cannot list password/);
      assert.throws(() => sqlUsers({ connection, users: { username: 'x' } }), /has no option username/);
    });

    if (name === 'SQLite') return;

    it('leaves a hash whole where a new one would not fit', async () => {
      await execute(`CREATE TABLE narrow (id INTEGER, username TEXT, password CHAR(60));
        INSERT INTO narrow VALUES (1, 'kim', '${SHA1_OF_TEA}')`);
      const { answer, who } = site({ users: oldTable('narrow'), upgradeHashes: true });
      const { errorLog } = await answer((login) => login.logIn('kim', 'tea'));
      assert.match(errorLog[0], name === 'MariaDB' ? /takes 60 characters, and needs 88/ : /too long/);
      assert.deepEqual([await who(), (await oldTable('narrow').find('kim')).passwordHash], ['kim', SHA1_OF_TEA]);
    });

    if (name !== 'MariaDB') return;

    it("reads an old Latin-1 table, and gives the table's spelling of a name", async () => {
      await execute(`CREATE TABLE latin (id INTEGER, username VARCHAR(20), password VARBINARY(90), active BIT) CHARSET latin1;
        INSERT INTO latin VALUES (1, 'Zoë', 'x', 1), (2, 'off', 'x', 0)`);
      const { find } = sqlUsers({ connection, users: { table: 'latin' }, roles: false });
      assert.deepEqual(await find('zoë '), { id: 1, name: 'Zoë', roles: [], active: true, passwordHash: 'x' });
      assert.deepEqual([(await find('off')).active, await find('本😀')], [false, undefined]);
    });
  });
}
