import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { Writable } from 'node:stream';
import { describe, test } from 'node:test';
import { Query } from 'cgi-simple';
import { fixture, root, tempFolder } from '../support/files.mjs';
import { logFile, readAll } from '../support/form-logs.mjs';
import { run, runNode, until } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';

const newPath = () => path.join(tempFolder(), 'new.log');
const script = (code, ...args) => ['-e', `const { Query } = require('cgi-simple'); ${code}`, ...args];
const q = new Query('z=9');

test("writes Perl's format to a new file that only its owner can read", () => {
  const file = newPath();
  new Query('a=x+y&b=%C3%AB&a=').save(file);
  new Query('').save(file);
  assert.equal(fs.readFileSync(file, 'utf8'), 'a=x+y\na=\nb=%C3%AB\n=\n=\n');
  assert.equal(fs.statSync(file).mode & 0o777, 0o600);
});

test('refuses a wrong target or option before it writes', () => {
  const file = newPath();
  assert.throws(() => q.save(file, { locked: true }), /no option locked/);
  assert.throws(() => q.save(file, { lock: 'yes' }), /true or false/);
  assert.throws(() => q.save(file, { lockTimeout: 0 }), /lockTimeout/);
  assert.throws(() => q.save(undefined), /takes a path/);
  assert.throws(() => q.save(new Writable(), { lock: true }), /cannot be locked/);
  assert.equal(fs.existsSync(file), false);
});

describe('after a record was left open', () => {
  const targets = {
    path: (file) => q.save(file),
    descriptor(file) {
      const fd = fs.openSync(file, 'a');
      q.save(fd);
      fs.closeSync(fd);
    },
    async stream(file) {
      const stream = fs.createWriteStream(file, { flags: 'a' });
      await q.save(stream);
      stream.close();
    },
  };
  const torn = 'name=Zo%C3%AB\ntotal=120\n';
  for (const [kind, save] of Object.entries(targets)) {
    test(`saving to a ${kind} marks it as torn, wherever it was cut`, needs('/proc/self/fd'), async () => {
      for (let length = 1; length <= torn.length; length++) {
        const file = logFile(`a=1\n=\n${torn.slice(0, length)}`);
        await save(file);
        const problems = [];
        const records = readAll(file, { onProblem: ({ code, line }) => problems.push([code, line]) });
        assert.deepEqual([records, problems], [[{ a: ['1'] }, { z: ['9'] }], [['TORN_RECORD', 3]]]);
      }
    });
  }

  test('a torn mark, zeros and a long torn line are all closed', () => {
    for (const tail of ['b=1\nna\n%2Eto', 'b=1\n\0\0\0\0', `b=${'x'.repeat(50_000)}`]) {
      const file = logFile(`a=1\n=\n${tail}`);
      q.save(file);
      const onProblem = (error) => assert.equal(error.code, 'TORN_RECORD');
      assert.deepEqual(readAll(file, { onProblem }), [{ a: ['1'] }, { z: ['9'] }]);
    }
  });

  test('CGI.pm sees the mark as a parameter, and the next record alone', needs('perl:CGI'), async () => {
    const file = logFile('total=1');
    q.save(file);
    const perl = 'open my $log, "<", $ARGV[0]; print CGI->new($log)->query_string, "\\n" until eof $log';
    assert.equal((await run('perl', ['-MCGI', '-e', perl, file])).stdout, 'total=1;.torn=1\nz=9\n');
  });

  test('a last = with no line break, or a mail header, needs no mark', () => {
    for (const [before, after] of [
      ['a=1\n=', 'a=1\n=\nz=9\n=\n'],
      ['Subject: a=b\n folded\n\n', 'Subject: a=b\n folded\n\nz=9\n=\n'],
    ]) {
      const file = logFile(before);
      q.save(file);
      assert.equal(fs.readFileSync(file, 'utf8'), after);
    }
  });

  for (const name of fs.readdirSync(fixture('form-logs')).filter((file) => file.endsWith('.log'))) {
    test(`appending to ${name} keeps its records`, () => {
      const file = logFile(fs.readFileSync(fixture('form-logs', name)));
      const before = readAll(file);
      q.save(file);
      assert.deepEqual(readAll(file), [...before, { z: ['9'] }]);
    });
  }
});

describe('a failed write', () => {
  test('to a full device throws', needs('/dev/full'), () => {
    assert.throws(() => q.save('/dev/full'), { code: 'ENOSPC' });
  });

  test('that stops half-way throws, and leaves nothing that reads as a record', async () => {
    const file = logFile('a=1\n=\n');
    const args = script(`new Query({ b: 1, c: 'x'.repeat(50000) }).save(process.argv[1])`, file);
    const limited = ['-c', 'ulimit -f 16; exec "$@"', 'sh', process.execPath, ...args];
    assert.match((await run('sh', limited, { cwd: root })).stderr, /EFBIG/);
    assert.ok(fs.statSync(file).size > 8000);
    assert.deepEqual(readAll(file), [{ a: ['1'] }]);
    q.save(file);
    assert.deepEqual(readAll(file, { onProblem: assert.fail }), [{ a: ['1'] }, { z: ['9'] }]);
  });

  const failing = `const s = new (require('stream').Writable)({ write: (c, e, done) => done(new Error('gone')) });
    const q = new Query('a=1');`;
  const cases = {
    'rejects for a caller who waits': [`q.save(s).catch((e) => console.log('caught', e.message))`, 0, 'caught gone\n'],
    'reaches a listener alone': [`s.on('error', (e) => console.log('heard', e.message)); q.save(s)`, 0, 'heard gone\n'],
    'ends the process if nobody looks': ['q.save(s)', 1, ''],
    'ends the process if the stream was closed': [`s.on('error', () => {}).destroy(); q.save(s)`, 1, ''],
  };
  for (const [title, [code, status, stdout]] of Object.entries(cases)) {
    test(`to a stream ${title}`, async () => {
      const result = await runNode(script(failing + code), { cwd: root });
      assert.deepEqual([result.status, result.stdout], [status, stdout]);
    });
  }
});

describe('lock', needs('perl', '/proc/locks'), () => {
  async function holdLock(file, t) {
    const perl = '$| = 1; open my $log, ">>", $ARGV[0]; flock $log, 2; print "held"; <STDIN>';
    const holder = spawn('perl', ['-e', perl, file]);
    t.after(() => holder.kill());
    await once(holder.stdout, 'data');
    return holder;
  }

  test('gives up after lockTimeout, for a path or a descriptor', async (t) => {
    const file = logFile('');
    await holdLock(file, t);
    const fd = fs.openSync(file, 'a');
    for (const target of [file, fd]) assert.throws(() => q.save(target, { lock: true, lockTimeout: 100 }), /100 ms/);
    fs.closeSync(fd);
    assert.equal(fs.statSync(file).size, 0);
  });

  test('is let go while the descriptor stays open', () => {
    const file = logFile('');
    const fd = fs.openSync(file, 'a');
    q.save(fd, { lock: true });
    q.save(file, { lock: true });
    fs.closeSync(fd);
    assert.equal(readAll(file).length, 2);
  });

  test('follows a log that was rotated while it waited', async (t) => {
    const file = logFile('');
    const holder = await holdLock(file, t);
    const saved = runNode(script(`new Query('z=9').save(process.argv[1], { lock: true })`, file), { cwd: root });
    const waiter = new RegExp(`-> FLOCK.*:${fs.statSync(file).ino} `);
    await until(() => waiter.test(fs.readFileSync('/proc/locks', 'utf8')), 'the writer to wait');
    fs.renameSync(file, `${file}.1`);
    holder.stdin.end();
    await saved;
    assert.deepEqual([readAll(`${file}.1`), readAll(file)], [[], [{ z: ['9'] }]]);
  });
});
