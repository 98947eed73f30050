import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { Readable } from 'node:stream';
import { describe, test } from 'node:test';
import { readFormLog, streamFormLog } from 'cgi-simple/log';
import { logFile, readAll } from '../support/form-logs.mjs';
import { needs } from '../support/programs.mjs';

const canLock = (file, kind) => spawnSync('flock', ['-n', kind, file, 'true']).status === 0;

/** Starts a writer that holds the exclusive lock while it runs `code`. */
async function writer(file, code) {
  const child = spawn('flock', ['-x', file, 'sh', '-c', `echo locked; ${code}`, file]);
  await once(child.stdout, 'data');
  return child;
}

describe('the option lock', needs('flock', '/proc/self/fd'), () => {
  for (const [what, open] of [
    ['a path', (file) => file],
    ['a descriptor', (file) => fs.openSync(file)],
  ]) {
    test(`on ${what} keeps writers out and lets readers in, until the reader is closed`, () => {
      const file = logFile('a=1\n=\na=2\n=\n');
      const reader = readFormLog(open(file), { lock: true });
      assert.equal(reader.next().value.param('a'), '1');
      assert.deepEqual([canLock(file, '-x'), canLock(file, '-s')], [false, true]);
      reader.return();
      assert.equal(canLock(file, '-x'), true);
    });
  }

  test('waits for a writer to finish its record', async () => {
    const file = logFile('a=1\n');
    await writer(file, 'sleep 0.2; printf "b=2\\n=\\n" >> "$0"');
    assert.deepEqual(readAll(file, { lock: true }), [{ a: ['1'], b: ['2'] }]);
  });

  test('reads the log that the writer put in its place', async () => {
    const file = logFile('a=old\n=\n');
    await writer(file, 'sleep 0.2; printf "a=new\\n=\\n" > "$0.new"; mv "$0.new" "$0"');
    assert.deepEqual(readAll(file, { lock: true }), [{ a: ['new'] }]);
  });

  test('throws after lockTimeout', async () => {
    const file = logFile('a=1\n=\n');
    const child = await writer(file, 'read line');
    assert.throws(() => readFormLog(file, { lock: true, lockTimeout: 50 }), /held the file's lock for more than 50 ms/);
    child.stdin.end();
  });

  test('is refused for a stream, and with a wrong type', () => {
    assert.throws(() => streamFormLog(Readable.from([]), { lock: true }), /A stream cannot be locked/);
    assert.throws(() => readFormLog(logFile(''), { lock: 'shared' }), /lock must be true or false/);
    assert.throws(() => readFormLog(logFile(''), { lockTimeout: 0 }), /lockTimeout must be/);
  });
});
