// What every kind of build must do.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import { before, it } from 'node:test';
import { project, tempFolder, writeFiles } from './files.mjs';
import { multipart, MULTIPART } from './http.mjs';
import { run, runCli } from './processes.mjs';
import { postVariables } from './requests.mjs';

const SOURCES = {
  'package.json': '{ "type": "commonjs", "sideEffects": false }',
  'src/lib/place.ts': `export const place = [__dirname, __filename, import.meta.url, import.meta.dirname, import.meta.main];
export function fail(text: string): never {
  throw new RangeError(text, { cause: new Error('inner') }); // <the source>
}`,
  'src/shop.ts': `#!/usr/bin/env node
import { setTimeout } from 'node:timers/promises';
import { Query } from 'cgi-simple';
import { fail, place } from './lib/place.js';
enum Tea { Green = 'grün' }
const q = Query.fromEnv({ uploads: true, showErrors: process.env.SHOW === '1' });
await setTimeout(1);
if (q.param('fail')) fail(q.param('fail')!);
if (q.param('fetch')) await fetch(q.param('fetch')!);
if (q.param('file')) await q.sendFile(q.param('file')!);
else q.sendJson({
  name: q.param('name'), tea: Tea.Green, upload: q.upload('f')?.text(), place, type: Query.name,
  main: [import.meta.main, require.main === module], args: process.argv.slice(1), env: [process.env.FROM_FILE, process.env.NODE_ENV, process.env.HTTP_PROXY],
});`,
  'src/old.cgi': `#!/usr/bin/env node
const { basename } = require('node:path');
module.exports = 1;
if (require.main === module) console.log(basename(__filename), require('./lib/data.json').text);`,
  'src/lib/data.json': '\ufeff{ "text": "é" }',
};

/** Defines the tests. `flags` go to `build`, and `env` to each built program. */
export function builtScriptTests(flags, env = {}) {
  // The server has no source and no node_modules, and its package.json would stop Node from starting a .cgi file.
  const server = writeFiles(tempFolder(), {
    'package.json': '{ "type": "module" }',
    'my www/.env': 'FROM_FILE=1',
    'my www/bunfig.toml': 'preload = ["./planted.js"]',
    'my www/planted.js': 'process.env.FROM_FILE = 2;',
    'my www/page.css': 'p {}',
  });
  const www = `${server}/my www`;
  before(async () => {
    const cwd = project(SOURCES);
    const { status, stderr } = await runCli(['build', 'src/shop.ts', 'src/old.cgi', '--out-dir', www, ...flags], {
      cwd,
    });
    assert.deepEqual([stderr, status], ['', 0]);
    fs.rmSync(cwd, { recursive: true });
  });
  const call = (query, variables = {}, { args = [], input } = {}) => {
    const request = { REQUEST_METHOD: 'GET', QUERY_STRING: query, ...variables };
    return run(`${www}/shop.cgi`, args, { cwd: www, input, env: { ...env, ...request } });
  };
  const answer = async (...args) => {
    const { stdout, stderr } = await call(...args);
    assert.match(stdout, /application\/json/, stderr);
    return JSON.parse(stdout.split('\r\n\r\n')[1]);
  };

  it('runs TypeScript with imports and top-level await, as the file that it now is', async () => {
    const file = `${www}/shop.cgi`;
    assert.deepEqual(await answer('name=Zo%C3%AB', { NODE_ENV: 'staging' }), {
      name: 'Zoë',
      tea: 'grün',
      type: 'Query',
      place: [www, file, encodeURI(`file://${file}`), www, false],
      main: [true, true],
      args: [file],
      env: [null, 'staging', null],
    });
  });

  it('runs CommonJS, under its own name, from the command line', async () => {
    assert.equal((await run('./old.cgi', [], { cwd: www, env })).stdout, 'old.cgi é\n');
  });

  it('holds the parts that load on demand: uploads, legacy charsets and types of files', async () => {
    const input = multipart(['name=f; filename=f', 'uploaded']);
    assert.equal((await answer('', postVariables(MULTIPART, input.length), { input })).upload, 'uploaded');
    const korean = postVariables({ 'content-type': 'application/x-www-form-urlencoded; charset=euc-kr' }, 11);
    assert.equal((await answer('', korean, { input: 'name=%8C%63' })).name, '똠');
    assert.match((await call('file=page.css')).stdout, /Content-Type: text\/css[^]*p {}$/);
  });

  it('leaves to the script the arguments that a server makes of a query', async () => {
    for (const args of [['--help', 'x'], ['-e', 'process.exit(3)'], ['--version'], ['--', '--inspect-brk']])
      assert.deepEqual((await answer(args.join('+'), {}, { args })).args.slice(1), args);
  });

  it("sends no request through the proxy that a client's header names", async (t) => {
    const asked = [];
    const listen = async (name) => {
      const listener = http.createServer((request, response) => response.end(String(asked.push(name))));
      t.after(() => listener.close().closeAllConnections());
      await once(listener.listen(0, '127.0.0.1'), 'listening');
      return `http://127.0.0.1:${listener.address().port}`;
    };
    const { env } = await answer(`fetch=${await listen('origin')}`, { HTTP_PROXY: await listen('proxy') });
    assert.deepEqual([asked, env[2]], [['origin'], null]);
  });

  it("names the source's file and line in a stack, and shows the client nothing", async () => {
    const { status, stdout, stderr } = await call('fail=broken');
    assert.deepEqual([status, stdout], [1, '']);
    assert.match(stderr, /broken\n\s+at fail \(src\/lib\/place\.ts:3:\d+\)\n\s+at .*src\/shop\.ts:8:/);
  });

  it('shows lines of source on the error page, with no source on the server', async () => {
    const { stdout } = await call('fail=%3Cb%3E', { SHOW: '1' });
    assert.match(stdout, /^Status: 500 [^]*&lt;b&gt;[^]*<mark data-line="3">.*&lt;the source&gt;<\/mark>[^]*inner/);
  });

  return { www };
}
