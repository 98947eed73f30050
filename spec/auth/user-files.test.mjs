import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { describe, it } from 'node:test';
import { htpasswdUsers, listUsers, verifyPassword } from 'cgi-simple/auth';
import { fixture, tempFolder, writeFiles } from '../support/files.mjs';
import { until } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';

function usersOf(passwd, groups = '') {
  const folder = writeFiles(tempFolder(), { passwd, groups });
  const [file, groupFile] = [path.join(folder, 'passwd'), path.join(folder, 'groups')];
  return { users: htpasswdUsers({ file, groupFile }), file, groupFile };
}

describe('htpasswdUsers', () => {
  it('opens the stored sample', async () => {
    const [file, groupFile] = [fixture('formats/users.passwd'), fixture('formats/users.groups')];
    const users = htpasswdUsers({ file, groupFile });
    for (const name of ['kim', 'apr1', 'bcrypt', 'sha256', 'sha512', 'des', 'sha1']) {
      assert.equal(await verifyPassword('pässword', users.find(name).passwordHash), true, name);
    }
    assert.deepEqual(users.find('kim').roles, ['admin', 'staff']);
    assert.deepEqual([users.find('kim').active, users.find('noor').active], [true, false]);
    for (const name of ['Kim', 'kim ', '', '__proto__', 'constructor']) assert.equal(users.find(name), undefined);
  });

  const SAVED_AS = {
    'a byte-order mark': '\ufeffzoë:one\nkim:two\n',
    'Windows line ends': 'zoë:one\r\nkim:two\r\n',
    'old Mac line ends': 'zoë:one\rkim:two',
    'windows-1252': Buffer.from('zoë:one\nkim:two\n', 'latin1'),
    'a byte-order mark further down': Buffer.from('kim:two\n\xef\xbb\xbfzoë:one', 'latin1'),
    'a combining accent': 'zoe\u0308:one\nkim:two\n',
    'comments, blank lines and spaces': '# users\n\n  zoë : one \t\n\n #kim:old\nkim:two\n',
    'a third field': 'zoë:one:Zoë from sales\nkim:two:\n',
    'a repeated name': 'zoë:one\nkim:two\nkim:three\n',
  };
  for (const [way, text] of Object.entries(SAVED_AS)) {
    it(`reads a file with ${way}`, () => {
      const { users } = usersOf(text);
      assert.deepEqual([users.find('zoë').passwordHash, users.find('kim').passwordHash], ['one', 'two']);
    });
  }

  it('reads groups that are repeated, continued or quoted', () => {
    const groups = `a: kim\nb:\tnoor \\\n  kim\r\na: "Mary Ann" o'neil kim\nc: kimberly 'Mary Ann'\nempty:\n`;
    const { users } = usersOf("kim:x\nMary Ann:x\no'neil:x\nMary:x\n", groups);
    const roles = ['kim', 'Mary Ann', "o'neil", 'Mary'].map((name) => users.find(name).roles);
    assert.deepEqual(roles, [['a', 'b'], ['a', 'c'], ['a'], []]);
  });

  it('names the file and the line of a fault, without quoting it', () => {
    const { users, file } = usersOf('kim:x\n\nnoor hunter2\n');
    assert.throws(() => users.find('kim'), { message: `${file}, line 3: expected NAME:HASH` });
    assert.throws(() => usersOf('kim:x', 'a: \\\nkim\nb kim').users.find('kim'), /groups, line 3: expected GROUP/);
    assert.throws(() => usersOf(Buffer.from('\ufeffkim:x', 'utf16le')).users.find('kim'), /save it as UTF-8/);
  });

  it('fails on a missing file, and does not take it for an empty one', () => {
    const { users, groupFile } = usersOf('kim:x');
    fs.rmSync(groupFile);
    assert.throws(() => users.find('kim'), { code: 'ENOENT' });
    assert.throws(() => htpasswdUsers({}), /needs the option file/);
  });

  it('sees each change at once, to a new file and to one that has settled', async () => {
    const { users, file } = usersOf('kim:0');
    const change = (hash) => {
      users.find('kim');
      fs.writeFileSync(file, `kim:${hash}`);
      assert.equal(users.find('kim').passwordHash, hash);
    };
    for (const hash of '12345') change(hash);
    await until(() => Date.now() - fs.statSync(file).ctimeMs > 2100, 'the file to settle');
    change('6');
  });

  it('replaces a hash, unless it has changed meanwhile', needs('flock'), async () => {
    const { users, file } = usersOf('kim:old:Kim\r\nnoor:changed\r\n');
    await Promise.all([users.replaceHash('kim', 'old', '$1$&'), users.replaceHash('noor', 'old', 'new')]);
    assert.equal(fs.readFileSync(file, 'utf8'), 'kim:$1$&:Kim\r\nnoor:changed\r\n');
  });
});

describe('listUsers', () => {
  it('finds a user by their exact name', () => {
    const users = listUsers([{ name: 'kim', email: 'kim@example.com' }]);
    assert.deepEqual([users.find('kim').email, users.find('KIM')], ['kim@example.com', undefined]);
  });

  it('refuses a list that cannot be meant', () => {
    assert.throws(() => listUsers([{ name: 'kim' }, { name: 'kim' }]), /two users named "kim"/);
    assert.throws(() => listUsers([{ username: 'kim' }]), /needs a name/);
    assert.throws(() => listUsers([{ name: 'kim', password: 'tea' }]), /passwordHash/);
  });
});
