import assert from 'node:assert/strict';
import fs from 'node:fs';
import { describe, it } from 'node:test';
import { fixture, project } from '../support/files.mjs';
import { run, runCli, until } from '../support/processes.mjs';
import { needs, which } from '../support/programs.mjs';

const source = (version) => `require('cgi-simple/host').handle(async (q) => {
  if (q.param('crash')) process.kill(process.pid, 'SIGKILL');
  if (q.param('until')) {
    require('fs').writeFileSync('data/begun', '');
    while (!require('fs').existsSync(q.param('until'))) await new Promise((resolve) => setTimeout(resolve, 20));
  }
  q.print(q.header(), JSON.stringify({ version: ${version}, pid: process.pid, cookie: q.rawCookie(), leak: process.env.HTTP_COOKIE }));
});`;

function isAlive(pid) {
  // Where nothing reaps orphans, an ended process stays as a zombie.
  try {
    return !/\) Z /.test(fs.readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

function logOf(pid) {
  try {
    return fs.readlinkSync(`/proc/${pid}/fd/1`);
  } catch {
    return undefined;
  }
}

async function setUp(t, flags = []) {
  const folder = project({ "it's here.js": source(1) });
  const script = `${folder}/it's here.js`;
  fs.chmodSync(`${folder}/data`, 0o755);
  const made = await runCli(['resident', script, '--run-dir', `${folder}/data`, ...flags]);
  assert.equal(made.status, 0, made.stderr);
  const pids = new Set();
  t.after(() => pids.forEach((pid) => isAlive(pid) && process.kill(pid)));
  const file = `${folder}/it's here.cgi`;
  const raw = (query = '', env = {}) => run(file, [], { env: { REQUEST_METHOD: 'GET', QUERY_STRING: query, ...env } });
  const get = async (...args) => {
    const { stdout, stderr } = await raw(...args);
    assert.match(stdout, /^Content-Type: text\/html/, stderr);
    const result = JSON.parse(stdout.split('\r\n\r\n')[1]);
    pids.add(result.pid);
    return result;
  };
  const home = () =>
    `${folder}/data/${fs.readdirSync(`${folder}/data`).find((name) => name.startsWith('cgi-simple-'))}`;
  return { folder, script, file, raw, get, home };
}

const NEEDS = needs('cgi-fcgi', '/proc/self/stat');

describe('cgi-simple resident', NEEDS, () => {
  it('starts the script once for many first requests, in a private folder', async (t) => {
    const { get, home } = await setUp(t);
    const answers = await Promise.all([1, 2, 3, 4, 5, 6, 7, 8].map((n) => get('', { HTTP_COOKIE: `n=${n}` })));
    answers.forEach((answer, index) =>
      assert.deepEqual(answer, { version: 1, pid: answers[0].pid, cookie: `n=${index + 1}` }),
    );
    assert.equal(fs.statSync(home()).mode & 0o777, 0o700);
  });

  it('uses no folder that is a link to somewhere else', async (t) => {
    const { folder, get, home } = await setUp(t);
    const { pid } = await get();
    const taken = home();
    fs.renameSync(taken, `${folder}/elsewhere`);
    fs.symlinkSync(`${folder}/elsewhere`, taken);
    assert.notEqual((await get()).pid, pid);
    assert.ok(fs.statSync(`${taken}-${process.getuid()}/socket`).isSocket());
  });

  it('runs the script directly from the command line', async (t) => {
    const { file } = await setUp(t);
    assert.match((await run(file, ['a=1'])).stdout, /^Content-Type.*"version":1/s);
  });

  it('overwrites only a file that it wrote', async (t) => {
    const { script } = await setUp(t);
    assert.equal((await runCli(['resident', script])).status, 0);
    const { status, stderr } = await runCli(['resident', script, '-o', script]);
    assert.deepEqual([status, fs.readFileSync(script, 'utf8')], [1, source(1)]);
    assert.match(stderr, /name another with --output\n$/);
  });

  for (const sample of ['resident-1', 'resident-direct-1']) {
    it(`keeps working with the files of ${sample}`, async (t) => {
      const { folder, file, get } = await setUp(t);
      const swaps = {
        '/srv/shop/shop.': `${folder}/it'\\''s here.`,
        '/srv/shop': folder,
        '/run/shop': `${folder}/data`,
        '/usr/bin/node': process.execPath,
        '/usr/bin/cgi-fcgi': which('cgi-fcgi'),
      };
      const copy = (name, target) => {
        const text = fs.readFileSync(fixture('formats', name), 'utf8');
        const swapped = Object.entries(swaps).reduce((result, [from, to]) => result.replaceAll(from, () => to), text);
        fs.writeFileSync(target, swapped, { mode: 0o755 });
      };
      copy(`${sample}.cgi`, file);
      if (sample.includes('direct')) {
        fs.mkdirSync(`${folder}/data/cgi-simple-0123456789abcdef`, 0o700);
        copy(`${sample}.start`, `${folder}/data/cgi-simple-0123456789abcdef.start`);
      }
      assert.equal((await get()).pid, (await get()).pid);
    });
  }
});

for (const mode of [[], ['--direct']]) {
  describe(`the life of a script under resident ${mode}`, NEEDS, () => {
    it('gives the very next request the changed script, while an older request finishes', async (t) => {
      const { folder, script, get } = await setUp(t, mode);
      const slow = get(`until=${folder}/go`);
      await until(() => fs.existsSync(`${folder}/data/begun`), 'the slow request');
      fs.writeFileSync(script, source(2));
      assert.equal((await get()).version, 2);
      fs.writeFileSync(`${folder}/go`, '');
      const old = await slow;
      assert.equal(old.version, 1);
      await until(() => !isAlive(old.pid), 'the old process to end');
      assert.equal((await get()).version, 2);
    });

    it('ends when idle, and comes back then and after a crash', async (t) => {
      const { get, raw } = await setUp(t, [...mode, '--idle', '1']);
      const first = await get();
      await until(() => !isAlive(first.pid), 'the idle process to end');
      const second = await get();
      await raw('crash=1');
      await until(() => !isAlive(second.pid), 'the crash');
      assert.equal(new Set([first.pid, second.pid, (await get()).pid]).size, 3);
    });

    it("reports a script that can't start, and serves it once it is mended", async (t) => {
      const { script, get, raw } = await setUp(t, mode);
      await get();
      for (const [text, cause] of [
        ['this is not JavaScript', /SyntaxError/],
        ['', /must call handle\(\)/],
      ]) {
        fs.writeFileSync(script, text);
        const { stdout, stderr } = await raw();
        assert.match(stdout, /^Status: 500 /);
        assert.match(stderr, cause);
      }
      fs.writeFileSync(script, source(3));
      assert.equal((await get()).version, 3);
    });
  });
}

describe('cgi-simple resident --direct', NEEDS, () => {
  it("ignores the arguments that a server makes of a client's query", async (t) => {
    const { file, get, home } = await setUp(t, ['--direct']);
    const { pid } = await get();
    const { stdout } = await run(file, ['-start', '-connect', `${home()}/other`], { env: { REQUEST_METHOD: 'GET' } });
    assert.ok(stdout.includes(`"pid":${pid}`));
    assert.deepEqual([fs.readdirSync(home()), fs.statSync(home()).mode & 0o777], [['socket', 'socket.log'], 0o700]);
  });

  it('ends the processes that lose a race to start', async (t) => {
    const { get, home } = await setUp(t, ['--direct']);
    const start = () => run('cgi-fcgi', ['-start', '-connect', `${home()}/socket`, `${home()}.start`]);
    const running = () => fs.readdirSync('/proc').filter((pid) => logOf(pid) === `${home()}/socket.log`);
    await Promise.all([start(), start(), start()]);
    const { pid } = await get();
    await until(() => running().join() === String(pid), 'one process to remain');
    assert.equal((await get()).pid, pid);
  });

  it('refuses a folder that other users can write to', async () => {
    const folder = project({ 'a.js': '' });
    fs.mkdirSync(`${folder}/data/inner`, 0o700);
    for (const runDir of [`${folder}/data`, `${folder}/data/inner`]) {
      const { status, stderr } = await runCli(['resident', `${folder}/a.js`, '--direct', '--run-dir', runDir]);
      assert.deepEqual([status, fs.existsSync(`${folder}/a.cgi`)], [1, false]);
      assert.match(stderr, /other users can write to .*data;/);
    }
  });
});
