// node:sqlite and bun:sqlite, each in the runtime that has it.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { describe, test } from 'node:test';
import { documented } from '../support/docs.mjs';
import { project, root } from '../support/files.mjs';
import { run, runCli } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';
import { bun, node24 } from '../support/runtimes.mjs';
import { CREATE_TABLE, perlTable } from '../support/stores.mjs';

const DRIVERS = [
  ['node:sqlite on Node', node24, "import { DatabaseSync as Database } from 'node:sqlite';"],
  ['node:sqlite on Bun', bun, "import { DatabaseSync as Database } from 'node:sqlite';"],
  ['bun:sqlite', bun, "import { Database } from 'bun:sqlite';"],
];

const SUITE = `
  import { sqlUsers } from 'cgi-simple/auth';
  import { perlSqlStore, sqlStore } from 'cgi-simple/session';
  import { storeSuite } from 'cgi-simple/session/suite';
  const connection = new Database(':memory:');
  connection.exec(\`${CREATE_TABLE}; ${perlTable('perl')}; ${documented('docs/login.md', 'sql', 'user_roles')}
    INSERT INTO users VALUES (1, 'kim', 'old', TRUE), (2, 'noor', CAST('blob' AS BLOB), TRUE)\`);
  const tests = [sqlStore({ connection }), perlSqlStore({ connection, table: 'perl' })].flatMap(storeSuite);
  for (const { run } of tests) await run();
  const users = sqlUsers({ connection });
  await users.replaceHash('kim', 'old', 'new');
  console.log(JSON.stringify([tests.length > 30, await users.find('kim'), (await users.find('noor')).passwordHash]));`;

const COUNTER = `
  import { handle } from 'cgi-simple/host';
  import { createSessions, sqlStore } from 'cgi-simple/session';
  const connection = new Database(process.env.DATABASE);
  if (process.env.CREATE) connection.exec('${CREATE_TABLE}');
  const sessions = createSessions({ store: sqlStore({ connection }) });
  handle(async (q) => {
    const n = await (await sessions.open(q)).update('n', (n = 0) => n + 1);
    q.print(q.header(), n);
  });`;

/** One request makes the session, and eight at once count in it. */
async function counts(folder, program, args) {
  const base = { GATEWAY_INTERFACE: 'CGI/1.1', REQUEST_METHOD: 'GET', DATABASE: `${folder}/data/site.db` };
  const request = (env) => run(program, args, { cwd: folder, env: { ...base, ...env } });
  const { stdout, stderr } = await request({ CREATE: '1' });
  const HTTP_COOKIE = /^Set-Cookie: ([^;]*)/m.exec(stdout)?.[1] ?? assert.fail(stderr);
  const answers = await Promise.all(Array.from({ length: 8 }, () => request({ HTTP_COOKIE })));
  const numbers = answers.map((answer) => Number(answer.stdout.split('\r\n\r\n')[1]));
  assert.deepEqual(numbers.sort(), [2, 3, 4, 5, 6, 7, 8, 9], answers.map((answer) => answer.stderr).join(''));
}

for (const [name, runtime, header] of DRIVERS) {
  describe(name, needs(runtime), () => {
    test('passes the suite in both stores, and serves users', async () => {
      const cwd = project({ 'suite.mjs': header + SUITE });
      const { stdout, stderr, status } = await run(runtime, ['suite.mjs'], { cwd });
      assert.equal(status, 0, stderr);
      const kim = { id: 1, name: 'kim', roles: [], active: true, passwordHash: 'new' };
      assert.deepEqual(JSON.parse(stdout), [true, kim, 'blob']);
    });

    test('waits while another process writes', () =>
      counts(project({ 'count.mjs': header + COUNTER }), runtime, ['count.mjs']));

    test('works in a built script, where no node_modules is', async () => {
      const folder = project({ 'count.mjs': header + COUNTER });
      if (runtime === bun) fs.symlinkSync(`${root}/node_modules/bun`, `${folder}/node_modules/bun`);
      const flags = runtime === bun ? ['--standalone'] : ['--node', runtime];
      const { status, stderr } = await runCli(['build', 'count.mjs', '--out-dir', 'www', ...flags], { cwd: folder });
      assert.equal(status, 0, stderr);
      fs.rmSync(`${folder}/node_modules`, { recursive: true });
      await counts(folder, `${folder}/www/count.cgi`, []);
    });
  });
}
