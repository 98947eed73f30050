import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { project, root } from '../support/files.mjs';
import { run, runCli, runNode } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';
import { node24 } from '../support/runtimes.mjs';

for (const [version, node] of [
  ['this Node', process.execPath],
  ['Node 24', node24],
]) {
  for (const type of ['commonjs', 'module']) {
    test(`a new site of type ${type} type-checks, passes its tests and builds on ${version}`, needs(node), async () => {
      const cwd = project({ 'package.json': JSON.stringify({ type }) });
      fs.mkdirSync(`${cwd}/node_modules/.bin`);
      fs.symlinkSync('../cgi-simple/dist/cli.js', `${cwd}/node_modules/.bin/cgi-simple`);
      fs.symlinkSync(`${root}/node_modules/@types`, `${cwd}/node_modules/@types`);
      await runCli(['init'], { cwd });
      const env = { PATH: `${cwd}/node_modules/.bin:${path.dirname(node)}:${process.env.PATH}` };
      const { scripts } = JSON.parse(fs.readFileSync(`${cwd}/package.json`, 'utf8'));
      const shell = (line) => run('sh', ['-c', line], { cwd, env });

      const checked = await runNode([`${root}/node_modules/typescript/bin/tsc`], { cwd });
      assert.deepEqual([checked.stdout, checked.status], ['', 0]);
      assert.match((await shell(scripts.test)).stdout, /pass 2\n. fail 0/);
      const built = await shell(scripts.build);
      assert.deepEqual([built.stderr, built.status], ['', 0]);
      assert.match((await shell('www/hello.cgi name=Kim')).stdout, /<title>Guest book<[^]*Hello, Kim/);
      assert.deepEqual(fs.readdirSync(`${cwd}/www`, { recursive: true }), ['hello.cgi', 'static', 'static/style.css']);

      fs.appendFileSync(`${cwd}/test/hello.test.ts`, "test('fails', () => assert.equal(1, 2));\n");
      const line = fs.readFileSync(`${cwd}/test/hello.test.ts`, 'utf8').split('\n').length - 1;
      const { stdout } = await shell(scripts.test);
      assert.match(stdout, new RegExp(`(test at|location:) .*test/hello\\.test\\.ts:${line}:`));
      assert.doesNotMatch(stdout, /\.ts\.cjs/);
    });
  }
}
