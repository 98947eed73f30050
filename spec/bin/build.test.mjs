import assert from 'node:assert/strict';
import fs from 'node:fs';
import { describe, it } from 'node:test';
import { builtScriptTests } from '../support/built-scripts.mjs';
import { cli, fixture, root, tempFolder, writeFiles } from '../support/files.mjs';
import { run, runCli } from '../support/processes.mjs';

const site = (files) => writeFiles(tempFolder(), files);
const build = (cwd, ...args) => runCli(['build', ...args, '--out-dir', 'www'], { cwd });
const output = async (cwd, name, env) => (await run(`${cwd}/www/${name}.cgi`, [], { env })).stdout;

describe('a script built for Node', () => {
  const { www } = builtScriptTests([]);

  it('has no code to parse for what loads on demand', () => {
    const text = fs.readFileSync(`${www}/shop.cgi`, 'utf8');
    const busboy = fs.readFileSync(`${root}/node_modules/busboy/lib/types/multipart.js`, 'utf8');
    assert.deepEqual([busboy.includes('class HeaderParser'), text.includes('HeaderParser')], [true, false]);
  });
});

describe('cgi-simple build', { concurrency: 2 }, () => {
  it('replaces no file if any script fails, and else each in one step', async () => {
    const cwd = site({ 'a.ts': 'console.log(1)', 'b.ts': 'console.log(1)' });
    await build(cwd, 'a.ts', 'b.ts');
    const old = fs.readFileSync(`${cwd}/www/a.cgi`);
    const running = fs.openSync(`${cwd}/www/a.cgi`);

    writeFiles(cwd, { 'a.ts': 'console.log(2)', 'b.ts': '\nimport "./gone";' });
    const failed = await build(cwd, 'a.ts', 'b.ts');
    assert.deepEqual([failed.status, failed.stderr], [1, 'cgi-simple: b.ts:2:8: error: Could not resolve "./gone"\n']);
    assert.deepEqual(fs.readFileSync(`${cwd}/www/a.cgi`), old);

    assert.match((await build(cwd, 'a.ts')).stdout, /^Wrote www\/a\.cgi \(\d+ kB\)\n$/);
    assert.deepEqual([await output(cwd, 'a'), fs.readFileSync(running)], ['2\n', old]);
    assert.deepEqual(fs.readdirSync(`${cwd}/www`), ['a.cgi', 'b.cgi']);
    assert.equal(fs.statSync(`${cwd}/www/a.cgi`).mode & 0o777, 0o755);
    fs.closeSync(running);
  });

  it('replaces the Perl that a script is a port of only with --force', async () => {
    const cwd = site({ 'a.ts': 'console.log(1)', 'www/a.cgi': '#!/usr/bin/perl\n' });
    assert.match((await build(cwd, 'a.ts')).stderr, /www\/a\.cgi is a script that build did not write.*--force/);
    assert.equal(fs.readFileSync(`${cwd}/www/a.cgi`, 'utf8'), '#!/usr/bin/perl\n');
    await build(cwd, 'a.ts', '--force');
    assert.equal(await output(cwd, 'a'), '1\n');
  });

  for (const sample of ['built-file-1.cgi', 'built-file-2.cgi']) {
    it(`knows ${sample} as its own, and run starts it`, async () => {
      const built = fs.readFileSync(fixture('formats', sample));
      const cwd = site({ 'package.json': '{ "type": "module" }', 'a.ts': 'console.log(1)', 'www/a.cgi': built });
      assert.match((await runCli(['run', 'www/a.cgi'], { cwd })).stdout, /Hello from a built file/);
      await build(cwd, 'a.ts');
      assert.equal(await output(cwd, 'a'), '1\n');
    });
  }

  it('knows launcher-1.cgi as its own, and removes the program that only it started', async () => {
    const launcher = fs.readFileSync(fixture('formats', 'launcher-1.cgi'));
    const cwd = site({ 'a.ts': 'console.log(1)', 'www/a.cgi': launcher, 'www/program-28368143.cgi': '' });
    await build(cwd, 'a.ts');
    assert.deepEqual([await output(cwd, 'a'), fs.readdirSync(`${cwd}/www`)], ['1\n', ['a.cgi']]);
  });

  it('names a native driver, and loads it from the server with --external', async () => {
    const cwd = site({
      'a.ts': 'import open from "@db/driver"; console.log(open());',
      'node_modules/@db/driver/index.js': 'module.exports = () => __dirname;',
      'node_modules/@db/driver/binding.gyp': '',
    });
    const { status, stderr } = await build(cwd, 'a.ts');
    assert.deepEqual([status, fs.existsSync(`${cwd}/www`)], [1, false]);
    assert.match(stderr, /^cgi-simple: a\.ts:1:18: error: @db\/driver holds native code.*--external @db\/driver/);
    await build(cwd, 'a.ts', '--external', '@db/driver');
    assert.equal(await output(cwd, 'a'), `${cwd}/node_modules/@db/driver\n`);
  });

  it("passes over a package's optional drivers, but not a dependency that is missing", async () => {
    const cwd = site({
      'a.ts': 'import "orm";',
      'node_modules/orm/index.js': 'if (process.env.ORACLE) require("oracle"); console.log("loaded");',
    });
    await build(cwd, 'a.ts');
    assert.equal(await output(cwd, 'a'), 'loaded\n');
    writeFiles(cwd, { 'node_modules/orm/package.json': '{ "dependencies": { "oracle": "1" } }' });
    assert.match((await build(cwd, 'a.ts')).stderr, /Could not resolve "oracle"/);
  });

  it('warns of what will be loaded only at run time, and makes no page of a test', async () => {
    const source =
      'import { createRequire } from "node:module";\ncreateRequire("/")("a");\nawait import(process.title);';
    const cwd = site({ 'a.ts': source, 'a.test.ts': '', 'env.d.ts': '' });
    const { status, stderr } = await build(cwd, 'a.test.ts', 'a.ts', 'env.d.ts');
    assert.deepEqual([status, fs.readdirSync(`${cwd}/www`)], [0, ['a.cgi']]);
    assert.match(stderr, /a\.test\.ts: skipped[^]*a\.ts:2:1: warning: .*createRequire[^]*a\.ts:3:\d+: warning: /);
  });

  it('reads source as Windows saves it, and warns of a character in a code page', async () => {
    const text = '\ufeff#!/usr/bin/env node\r\nconsole.log(`é\r\n`, import.meta.main);\r\n';
    const cwd = site({ 'a.ts': text, 'b.ts': Buffer.from(text, 'utf16le'), 'c.ts': Buffer.from('\n"é";', 'latin1') });
    assert.match((await build(cwd, 'a.ts', 'b.ts', 'c.ts')).stderr, /^cgi-simple: c\.ts:2:1: warning: .*UTF-8\n$/);
    assert.deepEqual([await output(cwd, 'a'), await output(cwd, 'b')], ['é\n true\n', 'é\n true\n']);
  });

  it('starts the Node that --node names, where PATH has none', async () => {
    const cwd = site({ 'a.ts': 'console.log(1)' });
    fs.symlinkSync(process.execPath, `${cwd}/it's node`);
    await build(cwd, 'a.ts', '--node', `${cwd}/it's node`);
    assert.equal(await output(cwd, 'a', { PATH: '/nonexistent' }), '1\n');
  });

  it("makes a folder that suEXEC accepts, whatever the user's umask", async () => {
    const cwd = site({ 'a.ts': '' });
    await run('sh', ['-c', 'umask 002; "$@" build a.ts -o www', '-', process.execPath, cli], { cwd });
    assert.equal(fs.statSync(`${cwd}/www`).mode & 0o777, 0o755);
  });

  it('runs none of the script while it builds, and its code cache suits this Node', async () => {
    const cwd = site({ 'a.cjs': 'require("node:fs").writeFileSync(process.env.MARK ?? "ran", "");' });
    await build(cwd, 'a.cjs');
    assert.deepEqual(fs.readdirSync(cwd), ['a.cjs', 'www']);
    const spy = `const vm = require('vm');
      vm.Script = class extends vm.Script { runInThisContext() { console.log(this.cachedDataRejected); return super.runInThisContext(); } };`;
    writeFiles(cwd, { 'spy.cjs': spy });
    const printed = await output(cwd, 'a', { NODE_OPTIONS: `--require ${cwd}/spy.cjs`, MARK: `${cwd}/mark` });
    assert.deepEqual([printed, fs.existsSync(`${cwd}/mark`)], ['false\n', true]);
  });

  it('reads its source map only when a stack is looked at', async () => {
    const loaded = 'console.log(process.moduleLoadList.includes("NativeModule zlib"));';
    const cwd = site({ 'a.ts': `const error = new Error(); ${loaded} void error.stack.length; ${loaded}` });
    await build(cwd, 'a.ts');
    assert.equal(await output(cwd, 'a'), 'false\ntrue\n');
  });

  for (const [args, status, message] of [
    [[], 2, /at least one script/],
    [['a.ts', 'b/a.js'], 2, /a\.ts and b\/a\.js would both become www\/a\.cgi/],
    [['www/c.cgi'], 2, /would replace itself/],
    [['a.ts', '--target', 'linux-x64'], 2, /needs --standalone/],
    [['a.ts', '--standalone', '--target', 'vax'], 2, /--target takes/],
    [['a.ts', '--node', 'a\nb'], 2, /--node takes/],
    [['a.ts', '--node', 'node --no-warnings'], 2, /--node takes the path of a program, and no flags/],
    [['a.ts', '--home', '~/private'], 2, /--home takes/],
    [['gone.ts'], 1, /gone\.ts: no such file/],
    [['b'], 1, /b: not a file/],
  ]) {
    it(`refuses ${JSON.stringify(args)} in one line`, async () => {
      const result = await build(site({ 'a.ts': '', 'b/a.js': '', 'www/c.cgi': '' }), ...args);
      assert.deepEqual([result.status, result.stderr.split('\n').length], [status, 2]);
      assert.match(result.stderr, message);
    });
  }

  it('has every option on its page', async () => {
    const page = fs.readFileSync(`${root}/docs/building.md`, 'utf8');
    const options = (await runCli(['build', '--help'])).stdout.match(/(?<=^ +(-\w, )?)--[a-z-]+/gm);
    assert.ok(options.includes('--standalone'));
    assert.deepEqual(
      options.filter((option) => !new RegExp(`^\\|[^|]*\`${option}\\b`, 'm').test(page)),
      [],
    );
  });
});
