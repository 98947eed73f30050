import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { describe, test } from 'node:test';
import { root, tempFolder } from '../support/files.mjs';
import { readAll } from '../support/form-logs.mjs';
import { run } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';

const newPath = () => path.join(tempFolder(), 'new.log');
const script = (code, ...args) => ['-e', `const { Query } = require('cgi-simple'); ${code}`, ...args];

describe('simultaneous writers', () => {
  /** Starts all the writers, and lets them go together. Each saves `rounds` records of 50 kB. */
  async function writeTogether(file, count, rounds, options, alongside = async () => {}) {
    const code = `const [file, id] = process.argv.slice(1);
      console.log('ready');
      require('fs').readFileSync(0);
      for (let n = 0; n < ${rounds}; n++) new Query({ id, n, data: (id + '-').padEnd(5, '_').repeat(10000) }).save(file, ${options});`;
    const writers = Array.from({ length: count }, (_, id) =>
      spawn(process.execPath, script(code, file, String(id)), { cwd: root, stdio: ['pipe', 'pipe', 'inherit'] }),
    );
    await Promise.all(writers.map((writer) => once(writer.stdout, 'data')));
    const ends = Promise.all(writers.map((writer) => once(writer, 'close')));
    for (const writer of writers) writer.stdin.end();
    await alongside();
    for (const [status] of await ends) assert.equal(status, 0);
  }

  function assertWhole(file, count) {
    const records = readAll(file, { onProblem: assert.fail });
    for (const { id, n, data, ...others } of records) {
      assert.deepEqual([id.length, n.length, data.length, others], [1, 1, 1, {}]);
      assert.ok(data[0] === `${id[0]}-`.padEnd(5, '_').repeat(10_000), `the record of ${id[0]} is mixed`);
    }
    assert.deepEqual([records.length, new Set(records.map(({ id, n }) => `${id} ${n}`)).size], [count, count]);
    // Nothing but the records: a write in progress was not taken for a torn one.
    assert.equal(fs.readFileSync(file, 'latin1').split('\n').length, count * 4 + 1);
  }

  test('50 processes appending 50 kB records lose and mix nothing', async () => {
    const file = newPath();
    await writeTogether(file, 50, 20, '{}');
    assertWhole(file, 1000);
  });

  test('nor do they with lock, beside a Perl writer that uses flock', needs('perl:CGI'), async () => {
    const file = newPath();
    // It writes each line by itself and dawdles, so any write that ignored its lock would land inside a record.
    const perl = `for my $n (1 .. 40) {
        open my $log, '>>', $ARGV[0] or die; flock $log, 2 or die; $log->autoflush;
        print $log "id=perl\\n"; select undef, undef, undef, 0.01;
        CGI->new({ n => $n, data => 'perl-' x 10000 })->save($log); close $log; select undef, undef, undef, 0.01 }`;
    await writeTogether(file, 50, 3, '{ lock: true }', () => run('perl', ['-MCGI', '-e', perl, file]));
    assertWhole(file, 190);
  });

  test('nor do they through a named pipe', needs('mkfifo', 'flock'), async () => {
    const [pipe, file] = [newPath(), newPath()];
    await run('mkfifo', [pipe]);
    const keepOpen = fs.openSync(pipe, 'r+');
    const copied = run('sh', ['-c', 'dd bs=512 < "$0" > "$1"', pipe, file]);
    await writeTogether(pipe, 6, 5, '{}').finally(() => fs.closeSync(keepOpen));
    await copied;
    assertWhole(file, 30);
  });
});
