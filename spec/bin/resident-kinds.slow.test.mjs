// `resident` with a script that is TypeScript, or built.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { project, writeFiles } from '../support/files.mjs';
import { run, runCli } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';
import { bun } from '../support/runtimes.mjs';

const SHOP = `import { handle } from 'cgi-simple/host';
import { version } from './version';
await handle((q) => q.sendJson({ version, pid: process.pid }));`;

for (const [kind, flags, programs] of [
  ['TypeScript', undefined, []],
  ['a file built for Node', [], []],
  ['a standalone program', ['--standalone'], [bun]],
  ['a launcher of a standalone program', ['--standalone', 'other.ts'], [bun]],
]) {
  for (const mode of [[], ['--direct']]) {
    test(`resident ${mode} keeps ${kind} running, and follows an edit`, needs('cgi-fcgi', ...programs), async (t) => {
      const cwd = project({ 'package.json': '{ "type": "module" }', 'shop.ts': SHOP, 'other.ts': '', 'new.ts': '' });
      fs.chmodSync(`${cwd}/data`, 0o755);
      const edit = async (text, ...more) => {
        writeFiles(cwd, { 'version.ts': text });
        const args = ['build', 'shop.ts', '-o', 'built', ...(flags ?? []), ...more];
        if (flags) assert.equal((await runCli(args, { cwd })).status, 0);
      };
      await edit('export const version: number = 1;');
      const script = flags ? 'built/shop.cgi' : 'shop.ts';
      await runCli(['resident', script, '-o', 'front.cgi', '--run-dir', 'data', '--idle', '60', ...mode], { cwd });
      // A server has no node_modules for a built script.
      const written = [
        'front.cgi',
        ...fs.readdirSync(`${cwd}/data`).flatMap((name) => (name.endsWith('.start') ? `data/${name}` : [])),
      ];
      if (flags) for (const name of written) assert.doesNotMatch(fs.readFileSync(`${cwd}/${name}`, 'utf8'), /\/dist\//);

      let last;
      t.after(() => last && process.kill(last.pid));
      const ask = () => run(`${cwd}/front.cgi`, [], { env: { REQUEST_METHOD: 'GET', PATH: '/usr/bin:/bin' } });
      const get = async () => {
        const { stdout, stderr } = await ask();
        assert.match(stdout, /^Content-Type: application\/json/, stderr);
        return (last = JSON.parse(stdout.split('\r\n\r\n')[1]));
      };
      const first = await get();
      assert.deepEqual(await get(), { version: 1, pid: first.pid });

      // With one more script, a standalone program gets another name.
      await edit('export const version: number = 2;', 'new.ts');
      const second = await get();
      assert.deepEqual(await get(), { version: 2, pid: second.pid });

      await edit(flags ? '\nthrow new Error("no database"); export const version = 0;' : '\nexport const = 0;');
      last = undefined;
      const { stdout, stderr } = await ask();
      assert.match(stdout, /^Status: 500 /);
      assert.match(stderr, /version\.ts:2:/);

      await edit('export const version: number = 3;');
      assert.equal((await get()).version, 3);
    });
  }
}
