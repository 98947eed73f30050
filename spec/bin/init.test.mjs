import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { project, tempFolder } from '../support/files.mjs';
import { run, runCli } from '../support/processes.mjs';

const read = (cwd, name) => fs.readFileSync(`${cwd}/${name}`, 'utf8');

test("replaces npm's placeholder for a test, and keeps the manifest's layout", async () => {
  const manifest = { name: 'zoë', scripts: { test: 'echo "Error: no test specified" && exit 1' }, type: 'module' };
  const text = `\ufeff${JSON.stringify(manifest, null, '\t').replaceAll('\n', '\r\n')}`;
  const cwd = project({ 'package.json': text });
  const { status, stdout } = await runCli(['init'], { cwd });
  assert.equal(status, 0);
  assert.match(stdout, /^Wrote src\/hello\.ts$[^]*npm install --save-dev typescript @types\/node\n$/m);
  assert.match(read(cwd, 'package.json'), /^{\r\n\t"name": "zoë",\r\n[^]*\t"type": "module"\r\n}\r\n$/);
  assert.match(JSON.parse(read(cwd, 'package.json')).scripts.test, /--test/);
});

test('overwrites no file and no script, and changes nothing the second time', async () => {
  const mine = { 'src/hello.ts': 'mine', 'tsconfig.json': 'mine', '.gitignore': 'mine' };
  const cwd = project({ ...mine, 'package.json': '{ "scripts": { "build": "make" } }' });
  assert.match((await runCli(['init'], { cwd })).stdout, /Kept src\/hello\.ts[^]*Kept your script "build"/);
  for (const name of Object.keys(mine)) assert.equal(read(cwd, name), 'mine');
  const written = read(cwd, 'package.json');
  assert.equal(JSON.parse(written).scripts.build, 'make');
  assert.doesNotMatch((await runCli(['init'], { cwd })).stdout, /Wrote|Added/);
  assert.equal(read(cwd, 'package.json'), written);
});

test('writes nothing where the package is missing, or package.json is broken', async () => {
  for (const [cwd, message] of [
    [tempFolder(), /is not installed/],
    [project({ 'package.json': '{ "name": ' }), /package\.json: not JSON/],
    [project({ 'package.json': Buffer.from('{ "author": "Zoë" }', 'latin1') }), /package\.json: not UTF-8/],
  ]) {
    const { status, stderr } = await runCli(['init'], { cwd });
    assert.deepEqual([status, fs.existsSync(`${cwd}/src`)], [1, false]);
    assert.match(stderr, message);
  }
});

test('makes a site whose tests pass in a folder with a backslash in its name', async () => {
  const cwd = `${tempFolder()}/a\\b`;
  fs.renameSync(project(), cwd);
  assert.equal((await runCli(['init'], { cwd })).status, 0);
  const { stdout } = await run('sh', ['-c', JSON.parse(read(cwd, 'package.json')).scripts.test], { cwd });
  assert.match(stdout, /pass 2\n. fail 0/);
});
