// How `run`, `replay`, `serve` and `resident` start a script.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { describe, it } from 'node:test';
import { cli, root, tempFolder, writeFiles } from '../support/files.mjs';
import { run, runCli } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';
import { node24 } from '../support/runtimes.mjs';

const reply = (value) => `console.log('Content-Type: a/b\\n\\n' + JSON.stringify(${value}));`;

async function answer(cwd, script, node = process.execPath) {
  const { stdout, stderr } = await run(node, [cli, 'run', '-B', script], { cwd, env: { PATH: '/nonexistent' } });
  assert.equal(stderr, '');
  return JSON.parse(stdout);
}

const FILES = {
  'tsconfig.json': '{ "compilerOptions": { "paths": { "@/*": ["./lib/*"] } } }',
  'lib/place.ts': 'export const place: unknown[] = [__dirname, import.meta.url, require.main === module];',
  'node_modules/reads/index.js': 'exports.text = require("fs").readFileSync(require.resolve("./a" + ".txt"), "utf8");',
  'node_modules/reads/package.json': '{}',
  'node_modules/reads/a.txt': 'own file',
  'node_modules/modern/package.json': '{ "type": "module", "exports": { "import": "./main.js" } }',
  'node_modules/modern/main.js': 'export default await import.meta.filename;',
  'www/a.ts': `import { text } from 'reads'; import modern from 'modern'; import { place } from '@/place';
    if (process.env.NEVER) require('absent');
    ${reply('[await text, modern, place, require.main === module, process.argv[1]]')}`,
};

describe('a script', { concurrency: 2 }, () => {
  for (const [type, node, version] of [
    ['commonjs', process.execPath, 'this Node'],
    ['module', process.execPath, 'this Node'],
    ['commonjs', node24, 'Node 24'],
  ]) {
    it(`in TypeScript keeps its modules' places, in a package of type ${type} on ${version}`, needs(node), async () => {
      const cwd = writeFiles(tempFolder(), { ...FILES, 'package.json': JSON.stringify({ type }) });
      assert.deepEqual(await answer(cwd, 'www/a.ts', node), [
        'own file',
        `${cwd}/node_modules/modern/main.js`,
        [`${cwd}/lib`, `file://${cwd}/lib/place.ts`, false],
        true,
        `${cwd}/www/a.ts`,
      ]);
      assert.deepEqual(fs.readdirSync(`${cwd}/www`), ['a.ts']);
    });
  }

  it('that computes the name of a TypeScript module is run by the tsx beside it', async () => {
    const cwd = writeFiles(tempFolder(), {
      'pages.ts': 'export const pages: string[] = [];',
      'more/one.ts': 'import { pages } from "../pages"; pages.push("one");',
      'path.ts': `import { pages } from './pages'; require(__dirname + '/more/one.ts'); ${reply('pages')}`,
      'pattern.ts': `import { pages } from './pages'; let name = 'one'; require('./more/' + name); ${reply('pages')}`,
    });
    fs.symlinkSync(`${root}/node_modules`, `${cwd}/node_modules`);
    for (const script of ['path.ts', 'pattern.ts']) assert.deepEqual(await answer(cwd, script), ['one']);
  });

  it('gets our Node in place of one that env or the shell would look for', async () => {
    const cwd = writeFiles(tempFolder(), {
      'a.cgi': `#!/usr/bin/env node\n${reply('process.execArgv')}`,
      'b.cgi': `#!/usr/bin/env -S node --no-warnings\n${reply('process.execArgv')}`,
      'c.ts': reply('"built"'),
    });
    await runCli(['build', 'c.ts', '-o', '.'], { cwd });
    const answers = await Promise.all(['a.cgi', 'b.cgi', 'c.cgi'].map((script) => answer(cwd, script)));
    assert.deepEqual(answers, [[], ['--no-warnings'], 'built']);
  });
});
