import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { describe, it } from 'node:test';
import { htpasswdUsers, verifyPassword } from 'cgi-simple/auth';
import { cli, project, tempFolder, writeFiles } from '../support/files.mjs';
import { run, runCli, runNode, until } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';

function setUp(content) {
  const cwd = writeFiles(tempFolder(), content === undefined ? {} : { users: content });
  const file = path.join(cwd, 'users');
  return {
    cwd,
    file,
    passwd: (args, input) => runCli(['passwd', ...args], { cwd, input }),
    text: () => fs.readFileSync(file, 'latin1'),
    fits: (name, password) => verifyPassword(password, htpasswdUsers({ file }).find(name)?.passwordHash),
  };
}

describe('cgi-simple passwd', needs('flock'), () => {
  it('makes a private file, adds a user and changes their password', async () => {
    const { passwd, file, fits } = setUp();
    const added = await passwd(['users', 'kim'], ' first \n');
    assert.equal(added.stdout, 'Added kim to a new file, users, that only you can read\n');
    assert.equal(fs.statSync(file).mode & 0o777, 0o600);
    assert.equal(await fits('kim', ' first '), true);
    assert.equal((await passwd(['users', 'kim'], 'zweite €\r\n')).stdout, 'Changed the password of kim in users\n');
    assert.deepEqual([await fits('kim', ' first '), await fits('kim', 'zweite €')], [false, true]);
  });

  it('names a folder that it cannot write to, before it asks for a password', async (t) => {
    const { cwd, file, text } = setUp('kim:old\n');
    fs.chmodSync(file, 0o666);
    fs.chmodSync(cwd, 0o555);
    t.after(() => fs.chmodSync(cwd, 0o700));
    // Root may write anywhere.
    const uid = process.getuid() === 0 ? 65_534 : undefined;
    const copy = path.join(project(), 'node_modules/cgi-simple/dist/cli.js');
    for (const args of [
      ['users', 'kim'],
      ['--lock', 'users', 'kim'],
    ]) {
      const { status, stderr } = await runNode([copy, 'passwd', ...args], { cwd, uid });
      assert.deepEqual([status, text()], [1, 'kim:old\n']);
      assert.match(stderr, /^cgi-simple: users: a change replaces the file, so its folder must be writable too/);
    }
  });

  it('names a file that is a folder', async () => {
    const { passwd } = setUp();
    for (const flags of [[], ['--verify'], ['--lock']]) {
      assert.equal((await passwd([...flags, '.', 'kim'], 'tea')).stderr, 'cgi-simple: .: is a folder\n');
    }
  });

  it('leaves every other byte as it was', async () => {
    const { passwd, text } = setUp(Buffer.from('# caf\xe9\r\nzo\xeb:old:Zo\xeb\r\n\r\nnoor:x', 'latin1'));
    await passwd(['users', 'zoë'], 'tea');
    await passwd(['users', 'kim'], 'tea');
    const shape = text().replace(/\$scrypt[^:\r]+/g, 'HASH');
    assert.equal(shape, '# caf\xe9\r\nzo\xeb:HASH:Zo\xeb\r\n\r\nnoor:x\r\nkim:HASH\r\n');
  });

  it('keeps the owner, the mode and a link', async () => {
    const { passwd, cwd, file, fits } = setUp('noor:x\n');
    if (process.getuid() === 0) fs.chownSync(file, 33, 34);
    fs.chmodSync(file, 0o640);
    fs.symlinkSync('users', path.join(cwd, 'link'));
    const access = ({ uid, gid, mode }) => ({ uid, gid, mode });
    const before = access(fs.statSync(file));
    await passwd(['link', 'kim'], 'tea');
    assert.deepEqual(access(fs.statSync(file)), before);
    assert.equal(await fits('kim', 'tea'), true);
    assert.deepEqual(fs.readdirSync(cwd), ['link', 'users']);
  });

  it('loses no change when ten run at once', async () => {
    const names = [...'abcdefghij'];
    const { passwd, text } = setUp(names.map((name) => `${name}:x\n`).join(''));
    await Promise.all(names.map((name) => passwd(['--lock', 'users', name])));
    assert.equal(text(), names.map((name) => `${name}:!x\n`).join(''));
  });

  it('locks, verifies, unlocks and deletes', async () => {
    const { passwd, text } = setUp('kim:x\nnoor:y\nkim:older\n');
    await passwd(['--lock', 'users', 'kim']);
    assert.match((await passwd(['users', 'kim'], 'tea')).stdout, /still locked/);
    assert.equal((await passwd(['--verify', 'users', 'kim'], 'tea')).stderr, 'cgi-simple: kim is locked\n');
    await passwd(['--unlock', 'users', 'kim']);
    assert.equal((await passwd(['--verify', 'users', 'kim'], 'tea')).status, 0);
    assert.equal((await passwd(['--verify', 'users', 'kim'], 'coffee')).status, 1);
    await passwd(['--delete', 'users', 'kim']);
    assert.equal(text(), 'noor:y\n');
  });

  it('prints a hash', async () => {
    const { stdout } = await setUp().passwd(['--print'], 'tea\n');
    assert.equal(await verifyPassword('tea', stdout.trim()), true);
  });

  it('writes a bcrypt line that htpasswd verifies', needs('htpasswd'), async () => {
    const { passwd, file } = setUp();
    await passwd(['--bcrypt', 'users', 'kim'], 'pässword');
    const verify = async (input) => (await run('htpasswd', ['-vi', file, 'kim'], { input })).status;
    assert.deepEqual([await verify('pässword'), await verify('password')], [0, 3]);
  });

  const REFUSED = [
    [['users', 'a:b'], 'tea', 2, /colon/],
    [['users', 'kim\nroot'], 'tea', 2, /control character/],
    [['users', '#kim'], 'tea', 2, /start with #/],
    [['users', 'kim', 'tea'], '', 2, /never an argument/],
    [['--lock', '--delete', 'users', 'kim'], '', 2, /cannot be used together/],
    [['users', 'kim'], '\n', 1, /empty/],
    [['users', 'kim'], 'tea\ncoffee\n', 1, /one line/],
    [['users', 'kim'], 'x'.repeat(1025), 1, /at most 1024 bytes/],
    [['--bcrypt', 'users', 'kim'], 'x'.repeat(73), 1, /72 bytes/],
    [['--delete', 'users', 'noor'], '', 1, /users has no user "noor"/],
    [['--delete', 'absent', 'kim'], '', 1, /absent: no such file/],
    [['absent/users', 'kim'], 'tea', 1, /absent: no such file/],
  ];
  for (const [args, input, status, message] of REFUSED) {
    it(`says ${message} and changes nothing`, async () => {
      const { passwd, text, cwd } = setUp('kim:x\n');
      const result = await passwd(args, input);
      assert.match(result.stderr, message);
      assert.deepEqual([result.status, text(), fs.readdirSync(cwd)], [status, 'kim:x\n', ['users']]);
    });
  }

  it('leaves a file alone that is no password file', async () => {
    const { passwd, text } = setUp('Dear Kim,\n');
    assert.match((await passwd(['users', 'kim'], 'tea')).stderr, /line 1: expected NAME:HASH/);
    assert.equal(text(), 'Dear Kim,\n');
  });
});

describe('cgi-simple passwd on a terminal', needs('tmux'), () => {
  /** Types the keys of each answer at its prompt, and gives the screen at the end. */
  async function converse(t, cwd, ...answers) {
    const tmux = (...args) => run('tmux', ['-u', '-f', '/dev/null', '-S', path.join(cwd, 'tmux'), ...args], { cwd });
    const script = `trap : INT; "$0" "$1" passwd users kim; echo "status $? $(stty -a | grep -o -- '-*echo ')."; read _`;
    await tmux('new-session', '-d', 'sh', '-c', script, process.execPath, cli);
    t.after(() => tmux('kill-server'));
    const screen = async () => (await tmux('capture-pane', '-p')).stdout.trim();
    const shows = (text) => until(async () => (await screen()).includes(text), text);
    for (const [i, keys] of answers.entries()) {
      await shows(['New password for kim:', 'Type it again:'][i]);
      await tmux('send-keys', ...keys);
    }
    await shows('status');
    return screen();
  }

  it('asks twice without echo, and honours Backspace', async (t) => {
    const { cwd, fits } = setUp('');
    const screen = await converse(t, cwd, ['sésamx', 'BSpace', 'e', 'Enter'], ['sésame', 'Enter']);
    assert.equal(screen, 'New password for kim:\nType it again:\nAdded kim to users\nstatus 0 echo .');
    assert.equal(await fits('kim', 'sésame'), true);
  });

  const ENDINGS = {
    'two different passwords': [/passwords differ\nstatus 1 echo/, ['tea', 'Enter'], ['tee', 'Enter']],
    'Ctrl-C': [/status 130 echo/, ['te', 'C-c']],
    'Ctrl-D': [/no password was given\nstatus 1 echo/, ['C-d']],
  };
  for (const [ending, [expected, ...answers]] of Object.entries(ENDINGS)) {
    it(`writes nothing after ${ending}, and restores the echo`, async (t) => {
      const { cwd, file } = setUp();
      assert.match(await converse(t, cwd, ...answers), expected);
      assert.equal(fs.existsSync(file), false);
    });
  }
});
