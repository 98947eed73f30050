import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { describe, it } from 'node:test';
import { builtScriptTests } from '../support/built-scripts.mjs';
import { cli, project, root, tempFolder, writeFiles } from '../support/files.mjs';
import { ask } from '../support/http.mjs';
import { run, runCli, runNode, startServer, until } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';
import { bun, node24 } from '../support/runtimes.mjs';
import { startApache, startServe } from '../support/web-servers.mjs';

const SQLITE = `${root}/spec/native/node_modules/better-sqlite3`;
const say = (text) => `console.log('Content-Type: text/plain\\n\\n${text}');`;

describe('a built script on Node 24', needs(node24), () => void builtScriptTests([], { PATH: path.dirname(node24) }));

describe('a standalone program', needs(bun), () => {
  const { www } = builtScriptTests(['--standalone'], { PATH: '/nonexistent' });

  const program = () => fs.readdirSync(www).find((name) => name.startsWith('program-'));

  it('shares one program of at most 100 MB among the scripts of a build, and leaves nothing else behind', () => {
    const names = ['.env', 'bunfig.toml', 'old.cgi', 'page.css', 'planted.js', program(), 'shop.cgi'];
    assert.deepEqual(fs.readdirSync(www), names);
    const sizes = names.map((name) => fs.statSync(`${www}/${name}`).size);
    assert.ok(sizes.reduce((sum, size) => sum + size) <= 100e6, String(sizes));
  });

  it('runs its own script, whatever the request, a symbolic link or a new name calls it', async (t) => {
    const other = tempFolder();
    fs.symlinkSync(`${www}/old.cgi`, `${other}/shop.cgi`);
    const env = { SCRIPT_NAME: '/shop.cgi', SCRIPT_FILENAME: `${www}/shop.cgi`, PATH: '/nonexistent' };
    assert.equal((await run(`${other}/shop.cgi`, ['shop.cgi'], { env, argv0: 'shop.cgi' })).stdout, 'old.cgi é\n');
    fs.copyFileSync(`${www}/old.cgi`, `${www}/renamed.cgi`);
    t.after(() => fs.rmSync(`${www}/renamed.cgi`));
    assert.equal((await run(`${www}/renamed.cgi`, [])).stdout, 'renamed.cgi é\n');
  });

  it('lets no request for the program itself choose a script or a file', async () => {
    const env = { REQUEST_METHOD: 'GET', SCRIPT_NAME: '/old.cgi', HTTP_CGI_SIMPLE_SCRIPT: 'old.cgi/old.cgi' };
    for (const word of ['old.cgi', 'planted.js'])
      assert.match((await run(`${www}/${program()}`, [word], { cwd: www, env })).stdout, /^Status: 404 /);
  });

  it('removes a program once no launcher starts it', async () => {
    const cwd = writeFiles(tempFolder(), { 'a.ts': '', 'b.ts': '' });
    fs.mkdirSync(`${cwd}/www`);
    for (const name of ['a.cgi', 'b.cgi']) fs.copyFileSync(`${www}/old.cgi`, `${cwd}/www/${name}`);
    fs.writeFileSync(`${cwd}/www/${program()}`, '');
    await runCli(['build', 'a.ts', '-o', 'www'], { cwd });
    assert.deepEqual(fs.readdirSync(`${cwd}/www`), ['a.cgi', 'b.cgi', program()]);
    assert.match((await runCli(['build', 'b.ts', '-o', 'www'], { cwd })).stdout, /^Removed www\/program-/m);
    assert.deepEqual(fs.readdirSync(`${cwd}/www`), ['a.cgi', 'b.cgi']);
  });

  it('leaves nothing among the live scripts after Ctrl-C', async () => {
    const [cwd, temporary] = [writeFiles(tempFolder(), { 'a.ts': '', 'www/live.cgi': '' }), tempFolder()];
    const args = [cli, 'build', 'a.ts', '-o', 'www', '--standalone'];
    const build = await startServer(process.execPath, args, undefined, { cwd, env: { TMPDIR: temporary } });
    await until(() => fs.readdirSync(temporary).length > 0, 'Bun to start');
    assert.match(fs.readdirSync(`${cwd}/www`).join(), /^\.build-/);
    process.kill(-build.child.pid, 'SIGINT');
    assert.deepEqual(await build.exited, [130, null]);
    assert.deepEqual([fs.readdirSync(`${cwd}/www`), fs.readdirSync(temporary)], [['live.cgi'], []]);
  });

  it('gets the error page from serve, though it dies before it makes a Query', async (t) => {
    const cwd = writeFiles(tempFolder(), { 'a.ts': 'const text: string = "early";\nthrow new Error(text);' });
    await runCli(['build', 'a.ts', '-o', 'www', '--standalone'], { cwd });
    const server = await startServe(`${cwd}/www`);
    t.after(server.stop);
    assert.match((await ask(`${server.url}/a.cgi`)).text, /early[^]*<mark data-line="2">throw new Error/);
  });

  it('loads an external package from above itself', async () => {
    const cwd = writeFiles(tempFolder(), {
      'a.ts': 'import where from "outer"; console.log(where);',
      'node_modules/outer/package.json': '{ "exports": "./lib/main.js" }',
      'node_modules/outer/lib/main.js': 'module.exports = __filename;',
    });
    await runCli(['build', 'a.ts', '-o', 'www', '--standalone', '--external', 'outer'], { cwd });
    assert.equal((await run(`${cwd}/www/a.cgi`, [], { cwd: '/' })).stdout, `${cwd}/node_modules/outer/lib/main.js\n`);
  });

  it('says what to install when Bun, or the runtime for another server, is missing', async () => {
    const cwd = project({ 'a.ts': '' });
    const args = ['build', 'a.ts', '-o', 'www', '--standalone'];
    const own = await runNode(['node_modules/cgi-simple/dist/cli.js', ...args], { cwd, env: { PATH: '/nonexistent' } });
    assert.match(own.stderr, /npm install --save-dev bun\n$/);
    const other = await runCli([...args, '--target', 'freebsd-arm64'], { cwd });
    assert.match(other.stderr, /npm install .*@oven\/bun-freebsd-aarch64@\d/);
    assert.deepEqual([own.status, other.status, fs.existsSync(`${cwd}/www`)], [1, 1, false]);
  });
});

it('better-sqlite3 is refused by name, and works with --external', needs(SQLITE), async () => {
  const source = `import Database from 'better-sqlite3'; console.log(new Database(':memory:').prepare('select 7 n').get().n);`;
  const cwd = writeFiles(tempFolder(), { 'a.ts': source });
  fs.symlinkSync(path.dirname(SQLITE), `${cwd}/node_modules`);
  assert.match((await runCli(['build', 'a.ts', '-o', 'www'], { cwd })).stderr, /--external better-sqlite3/);
  await runCli(['build', 'a.ts', '-o', 'www', '--external', 'better-sqlite3'], { cwd });
  assert.equal((await run(`${cwd}/www/a.cgi`, [])).stdout, '7\n');
});

it('the drivers that are written in JavaScript are bundled', async () => {
  const source = `import pg from 'pg'; import mysql from 'mysql2/promise'; import Redis from 'ioredis'; import knex from 'knex';
    console.log([pg.Pool, mysql.createPool, Redis].map((value) => typeof value).join(), knex({ client: 'pg' })('a').toString());`;
  const cwd = writeFiles(tempFolder(), { 'a.ts': source });
  fs.symlinkSync(`${root}/node_modules`, `${cwd}/node_modules`);
  const www = tempFolder();
  // Knex reads templates for migrations from its own folder.
  assert.match((await runCli(['build', 'a.ts', '-o', www], { cwd })).stderr, /^[^\n]* warning: .*--external knex\n$/);
  assert.equal((await run(`${www}/a.cgi`, [])).stdout, 'function,function,function select * from "a"\n');
});

for (const [kind, flags, programs] of [
  ['for Node', [], []],
  ['standalone', ['--standalone'], [bun]],
]) {
  it(
    `no request fails under Apache while its folder is built again, ${kind}`,
    needs('apache2', ...programs),
    async (t) => {
      const cwd = tempFolder();
      const build = async (version) => {
        writeFiles(cwd, { 'a.ts': say(version), 'b.ts': say('other') });
        assert.equal((await runCli(['build', 'a.ts', 'b.ts', '-o', 'www', ...flags], { cwd })).status, 0);
      };
      await build(1);
      const server = await startApache(`${cwd}/www`);
      t.after(server.stop);
      const get = async () => (await ask(`${server.url}/a.cgi?--help+x`)).text;
      const seen = new Set([await get()]);
      for (const version of [2, 3, 4]) {
        let isBuilt = false;
        const building = build(version).finally(() => (isBuilt = true));
        while (!isBuilt) seen.add(await get());
        await building;
        seen.add(await get());
      }
      assert.deepEqual([...seen], ['1\n', '2\n', '3\n', '4\n']);
    },
  );
}
