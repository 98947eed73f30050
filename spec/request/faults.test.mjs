import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { test } from 'node:test';
import { project, tempFolder } from '../support/files.mjs';
import { multipart, MULTIPART } from '../support/http.mjs';
import { run } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';
import { postVariables, script } from '../support/requests.mjs';

const body = multipart(['name=a', '1'], ['name=f; filename=f', 'x'.repeat(300_000)]);
const env = postVariables(MULTIPART, body.length);
const READ = 'const q = Query.fromEnv({ uploads: true, postMax: -1 });';
const REPORT = 'q.print(JSON.stringify([q.cgiError(), q.param(), q.upload()]));';

/** Runs a script under a shell's limits, with a temporary folder of its own that it must leave empty. */
async function underLimit(limit, code, { TMPDIR = tempFolder(), input = body, log = /^$/, ...options } = {}) {
  const file = `${project({ 'a.js': `const fs = require('fs'), { Query } = require('cgi-simple'); ${code}` })}/a.js`;
  const args = ['-c', `${limit}; exec "$@"`, '-', process.execPath, file];
  const { stdout, stderr } = await run('sh', args, { env: { ...env, TMPDIR }, input, ...options });
  assert.match(stderr, log);
  if (fs.existsSync(TMPDIR)) assert.deepEqual(fs.readdirSync(TMPDIR), []);
  return JSON.parse(stdout);
}

const refused = (cause) => [
  `500 Internal Server Error: cannot write an upload to the temporary folder (${cause}); check TMPDIR`,
  [],
  [],
];
// A limit on the size of files stands in for a full disk: a write is cut short, and the next one fails.
const FULL = "trap '' XFSZ; ulimit -f 100";

test('a full temporary folder refuses the request, and the error log names it', async () => {
  const TMPDIR = tempFolder();
  const log = new RegExp(`^cgi-simple: 500 .*check TMPDIR. EFBIG: .*'${TMPDIR}'\n$`);
  assert.deepEqual(await underLimit(FULL, READ + REPORT, { TMPDIR, log }), refused('EFBIG'));
});

test('so does one that is missing or unwritable', async () => {
  assert.deepEqual(
    await underLimit(':', READ + REPORT, { TMPDIR: `${tempFolder()}/none`, log: /none'\n$/ }),
    refused('ENOENT'),
  );
  const TMPDIR = tempFolder();
  fs.chmodSync(TMPDIR, 0o555);
  const notRoot = 'if (process.getuid() === 0) process.setuid(65534);';
  assert.deepEqual(await underLimit(':', notRoot + READ + REPORT, { TMPDIR, log: /EACCES/ }), refused('EACCES'));
});

for (const [when, before] of [
  ['before the first upload', ''],
  ['later', "require('busboy'); require('tmp'); require('content-type');"],
]) {
  test(`running out of descriptors ${when} refuses the request`, async () => {
    const exhaust = "try { for (;;) fs.openSync('/dev/null') } catch {}";
    const [error, ...rest] = await underLimit('ulimit -n 64', before + exhaust + READ + REPORT, { log: /EMFILE/ });
    assert.match(error, /^500 Internal Server Error: .*EMFILE/);
    assert.deepEqual(rest, [[], []]);
  });
}

test('a thousand files take one descriptor', async () => {
  const input = multipart(...Array(1000).fill(['name=f; filename=f', 'x']));
  const code = `process.env.CONTENT_LENGTH = ${input.length}; ${READ} q.print(q.uploads().length)`;
  assert.equal(await underLimit('ulimit -n 64', code, { input }), 1000);
});

test('a client that leaves mid-upload gives 400', async () => {
  const result = await underLimit(':', READ + REPORT, { input: body.subarray(0, 200_000) });
  assert.deepEqual(result, [`400 Bad Request: the body ended after 200000 of ${body.length} bytes`, [], []]);
});

test('a save that fails halfway leaves the old file whole, and no other', needs('prlimit'), async () => {
  const folder = tempFolder();
  fs.writeFileSync(`${folder}/kept`, 'old');
  const fill = "require('child_process').execFileSync('prlimit', ['--fsize=1000', '--pid', process.pid]);";
  const [error] = await underLimit("trap '' XFSZ", `${READ} ${fill} q.upload('f', '${folder}/kept'); ${REPORT}`, {
    log: new RegExp(`EFBIG.*'${folder}/kept'\n$`),
  });
  assert.match(error, /^500 .*cannot save the upload \(EFBIG\)/);
  assert.deepEqual([fs.readdirSync(folder), fs.readFileSync(`${folder}/kept`, 'utf8')], [['kept'], 'old']);
});

test('an upload under way is private and has no name, so SIGKILL leaves nothing', needs('/proc/self/fd'), async () => {
  const TMPDIR = tempFolder();
  const code =
    "Query.fromEnv({ uploads: true, postMax: -1, onProgress: ({ file }) => file?.size && fs.writeSync(1, '.') })";
  const child = spawn(process.execPath, script(code), { env: { ...env, TMPDIR } });
  child.stdin.on('error', () => {}).write(body.subarray(0, 100_000));
  await once(child.stdout, 'data');
  const links = fs.readdirSync(`/proc/${child.pid}/fd`).map((fd) => `/proc/${child.pid}/fd/${fd}`);
  const spool = links.find((link) => fs.readlinkSync(link).startsWith(TMPDIR));
  const { mode, nlink } = fs.statSync(spool);
  child.kill('SIGKILL');
  await once(child, 'exit');
  assert.deepEqual([mode & 0o777, nlink, fs.readdirSync(TMPDIR)], [0o600, 0, []]);
});

test('a resident process reads uploads again once descriptors are back', async () => {
  const code = `const handler = require('cgi-simple/host').toFetchHandler((q) => q.print(q.header(), 'read'), { uploads: true, postMax: -1 });
    const init = { method: 'POST', headers: ${JSON.stringify(MULTIPART)}, body: fs.readFileSync(0) };
    const send = () => handler(new Request('http://localhost/', init)).then((response) => response.text());
    (async () => {
      const held = [];
      fs.closeSync(2);
      fs.openSync('/dev/null', 'w');
      try { for (;;) held.push(fs.openSync('/dev/null')) } catch {}
      const first = await send();
      held.forEach((fd) => fs.closeSync(fd));
      fs.writeSync(1, JSON.stringify([first, await send()]));
    })();`;
  assert.deepEqual(await underLimit('ulimit -n 64', code), [
    '500 Internal Server Error: The server could not store your file. Try again later.\n',
    'read',
  ]);
});
