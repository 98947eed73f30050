// Built scripts under the limits that a shared host sets.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { before, describe, it } from 'node:test';
import { project } from '../support/files.mjs';
import { multipart, MULTIPART } from '../support/http.mjs';
import { run, runCli, startServer, until } from '../support/processes.mjs';
import { needs, skipUnless, which } from '../support/programs.mjs';
import { postVariables } from '../support/requests.mjs';
import { bun, node24 } from '../support/runtimes.mjs';

const cwd = project({
  'a.ts': `import { Query } from 'cgi-simple'; import { hashPassword } from 'cgi-simple/auth';
    const q = Query.fromEnv({ uploads: true, postMax: -1 });
    if (q.methPost()) {
      await hashPassword('a long password');
      q.print(q.header(), (await new Response(q.formData().get('f')).arrayBuffer()).byteLength);
    } else if (q.param('fetch')) q.print(q.header(), await fetch(q.param('fetch')).then(({ status }) => status, (error) => error.cause.message));
    else if (q.param('grow')) for (const all = []; ; ) all.push(new Array(1e5).fill(0));
    else if (q.param('wait')) q.print(process.pid, ' '), setInterval(() => {}, 1000);
    else q.print(q.header(), 'Hello');`,
  'b.ts': '',
});

before(async () => {
  const flags = [['-o', 'node'], ...(which(bun) ? [['b.ts', '-o', 'alone', '--standalone']] : [])];
  for (const { status } of await Promise.all(flags.map((more) => runCli(['build', 'a.ts', ...more], { cwd }))))
    assert.equal(status, 0);
});

const UPLOAD = multipart(['name="f"; filename="f"', Buffer.alloc(5e6)]);
const GET = { REQUEST_METHOD: 'GET' };
const memory = (megabytes) => ['prlimit', `--as=${megabytes * 2 ** 20}`];
const call = ([program, ...args], env = GET, input = '') => run(which(program), args, { env, input, timeout: 60_000 });
const bodyOf = ({ stdout }) => stdout.split('\r\n\r\n')[1];

describe('under a limit on memory', { ...needs('prlimit'), concurrency: 2 }, () => {
  for (const [name, programs, command, env, sizes] of [
    ['a file for Node', [], [`${cwd}/node/a.cgi`], {}, [256, 512, 1024, 4096]],
    ['a file for Node, where sh is bash', ['bash'], ['bash', '--posix', `${cwd}/node/a.cgi`], {}, [512]],
    ['a file for Node, where sh is busybox', ['busybox'], ['busybox', 'sh', `${cwd}/node/a.cgi`], {}, [512]],
    ['a file for Node, on Node 24', [node24], [`${cwd}/node/a.cgi`], { PATH: path.dirname(node24) }, [1024, 2048]],
    ['a standalone program', [bun], [`${cwd}/alone/a.cgi`], {}, [320, 512, 2200]],
  ]) {
    for (const size of sizes) {
      it(`${name} hashes a password and reads an upload in ${size} MB`, needs(...programs), async () => {
        const result = await call(
          [...memory(size), ...command],
          { ...postVariables(MULTIPART, UPLOAD.length), ...env },
          UPLOAD,
        );
        assert.deepEqual([result.stderr, result.status, bodyOf(result)], ['', 0, '5000000']);
      });
    }

    it(`${name} is refused in one line where it can't start`, needs(...programs), async () => {
      const { status, stdout, stderr } = await call([...memory(100), ...command], { ...GET, ...env });
      assert.match(
        stderr,
        /^cgi-simple: .*a\.cgi: .* needs at least \d+ MB, and the limit on memory is 100 MB.*RLimitMEM\)\n$/,
      );
      assert.deepEqual([status, stdout.split('\r\n')[0]], [1, 'Status: 503 Service Unavailable']);
    });
  }

  it('names the limit when the script runs out of memory', async () => {
    const { stderr } = await call([...memory(256), `${cwd}/node/a.cgi`], { ...GET, QUERY_STRING: 'grow=1' });
    assert.match(stderr, /\ncgi-simple: .*crashed within the host's limit of 256 MB of memory \(RLimitMEM\).*\n$/);
  });

  it('fetch() names the limit where Node has no room for WebAssembly', async (t) => {
    const listener = http.createServer((_, response) => response.end()).listen(0, '127.0.0.1');
    t.after(() => listener.close().closeAllConnections());
    await until(() => listener.listening, 'the server to listen');
    const env = { ...GET, QUERY_STRING: `fetch=http://127.0.0.1:${listener.address().port}` };
    assert.match(bodyOf(await call([...memory(512), `${cwd}/node/a.cgi`], env)), /RLimitMEM.*node:https/);
    assert.equal(bodyOf(await call([...memory(1536), `${cwd}/node/a.cgi`], env)), '200');
  });

  it('the script ends when the server ends the file that it started', async (t) => {
    const [program, ...args] = [...memory(512), `${cwd}/node/a.cgi`];
    const started = await startServer(which(program), args, undefined, { env: { ...GET, QUERY_STRING: 'wait=1' } });
    t.after(started.stop);
    const [pid] = await until(() => /^\d+(?= )/.exec(started.output()), 'the script to start');
    started.child.kill();
    await until(() => !fs.existsSync(`/proc/${pid}/fd/1`), 'the script to end');
  });
});

describe('under a limit on processes', skipUnless(process.getuid() === 0, 'only root can run as another user'), () => {
  // Nothing else runs as this user, so the limit counts only our processes.
  const user = 40_000 + (process.pid % 10_000);
  const within = (count, folder) =>
    call([
      'setpriv',
      `--reuid=${user}`,
      `--regid=${user}`,
      '--clear-groups',
      'prlimit',
      `--nproc=${count}`,
      `${cwd}/${folder}/a.cgi`,
    ]);

  for (const [folder, name, programs] of [
    ['node', 'a file for Node', []],
    ['alone', 'a standalone program', [bun]],
  ]) {
    const options = needs('setpriv', 'prlimit', ...programs);

    it(`${name} answers four requests at once within 20`, options, async () => {
      const results = await Promise.all([1, 2, 3, 4].map(() => within(20, folder)));
      assert.deepEqual(results.map(bodyOf), Array(4).fill('Hello'));
    });

    it(`${name} answers or names the limit, and never hangs, however few are left`, options, async () => {
      const outcomes = [];
      for (const count of [1, 2, 3, 4, 5]) {
        const result = await within(count, folder);
        if (result.status !== 0) assert.match(result.stderr, /^cgi-simple: .*RLimitNPROC.*\n$/m, `with ${count}`);
        outcomes.push(result.status === 0 ? bodyOf(result) : 'refused');
      }
      assert.deepEqual([outcomes[0], outcomes.at(-1)], ['refused', 'Hello']);
    });
  }
});
