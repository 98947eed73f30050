import assert from 'node:assert/strict';
import fs from 'node:fs';
import { describe, it } from 'node:test';
import { updateFile, withLock } from 'cgi-simple/site';
import { project, tempFolder } from '../support/files.mjs';
import { needsSmallDisk, onSmallDisk } from '../support/full-disk.mjs';
import { run } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';
import { bun } from '../support/runtimes.mjs';

const newFile = () => `${tempFolder()}/data/file`;
const addOne = (old) => String(Number(old.toString()) + 1);
const textOf = (file) => fs.readFileSync(file, 'utf8');

describe('withLock and updateFile', needs('flock'), () => {
  it('make a private file, and change it in place to longer and shorter content', async () => {
    const file = newFile();
    assert.equal(await withLock(file, async () => 7, { shared: true }), 7);
    const { ino, mode } = fs.statSync(file);
    for (const [change, expected] of [
      [() => 'Zoë', 'Zoë'],
      [async (old) => `${old} and Kim`, 'Zoë and Kim'],
      [(old) => old.fill('x', 0, 4), 'xxxx and Kim'],
      [() => Uint8Array.of(65), 'A'],
      [() => '', ''],
    ]) {
      await updateFile(file, change);
      assert.equal(textOf(file), expected);
    }
    assert.deepEqual([fs.statSync(file).ino, mode & 0o777], [ino, 0o600]);
  });

  it('keep the content and free the lock when the function throws or returns nothing', async () => {
    const file = newFile();
    await updateFile(file, () => 'old');
    await assert.rejects(
      updateFile(file, () => assert.fail('mine')),
      /mine/,
    );
    await assert.rejects(
      updateFile(file, () => {}),
      /must return the new text/,
    );
    assert.equal(await withLock(file, () => textOf(file)), 'old');
    await assert.rejects(
      withLock(file, () => {}, { timout: 1 }),
      /no option timout/,
    );
    await assert.rejects(
      withLock(file, () => {}, { timeout: -1 }),
      /whole number/,
    );
  });

  it('let readers share, and name the file when the wait is over', async () => {
    const file = newFile();
    const inside = async () => {
      const writer = withLock(file, () => {}, { timeout: 300 });
      const refused = assert.rejects(writer, { message: new RegExp(`^${file}: .* more than 300 ms`) });
      assert.equal(await withLock(file, () => 'read', { shared: true }), 'read');
      await refused;
    };
    await withLock(file, inside, { shared: true });
  });

  it('follow a file that was replaced while they waited', async () => {
    const file = newFile();
    let waiting;
    await withLock(file, () => {
      waiting = updateFile(file, addOne);
      fs.writeFileSync(`${file}.new`, '41');
      fs.renameSync(`${file}.new`, file);
    });
    await waiting;
    assert.equal(textOf(file), '42');
  });

  it('lose no update beside Perl and Bun', needs('perl', bun), async () => {
    const cwd = project({
      count: '0',
      'add.mjs': `import { updateFile } from 'cgi-simple/site'; for (let i = 0; i < 20; i++) await updateFile('count', ${addOne});`,
    });
    const perl = `for (1..200) { open my $f, '+<', 'count' or die; flock $f, 2; my $n = <$f>;
      select undef, undef, undef, 0.002; seek $f, 0, 0; truncate $f, 0; print $f $n + 1; close $f }`;
    const ours = Array.from({ length: 40 }, () => updateFile(`${cwd}/count`, addOne));
    await Promise.all([run('perl', ['-e', perl], { cwd }), run(bun, ['add.mjs'], { cwd }), ...ours]);
    assert.equal(textOf(`${cwd}/count`), '260');
  });

  it('leave the old content on a full disk, and name the file', needsSmallDisk(), async () => {
    const [message, kept, shorter] = await onSmallDisk(`
      const { updateFile } = load('cgi-simple/site');
      await updateFile('orders', () => 'a'.repeat(5000));
      fill();
      const message = await failure(() => updateFile('orders', () => 'b'.repeat(9000)));
      const kept = fs.readFileSync('orders', 'utf8');
      await updateFile('orders', () => 'c');
      return [message, kept, fs.readFileSync('orders', 'utf8')];`);
    assert.match(message, /^ENOSPC.* 'orders'$/);
    assert.deepEqual([kept, shorter], ['a'.repeat(5000), 'c']);
  });

  for (const [name, runtime] of [
    ['Node', process.execPath],
    ['Bun', bun],
  ]) {
    it(`fail at once on ${name} when no process may be started`, needs('prlimit', runtime), async () => {
      const cwd = project({
        'a.js': `const { updateFile } = require('cgi-simple/site');
          require('child_process').execFileSync('prlimit', ['--nproc=1', '--pid', String(process.pid)]);
          updateFile('data/count', () => '1').catch((error) => require('fs').writeSync(1, error.message));`,
      });
      // The limit doesn't hold for root.
      const user = process.getuid() === 0 ? { uid: 65_534, gid: 65_534 } : {};
      const { stdout, stderr } = await run(runtime, ['a.js'], { cwd, ...user });
      assert.match(stdout, /^data\/count: .*raise RLimitNPROC/, stderr);
    });
  }
});
