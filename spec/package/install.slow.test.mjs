// These fetch packages from the registry, so they run only under CI=true.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { before, describe, it } from 'node:test';
import { entryPoints } from '../../scripts/entry-points.mjs';
import { documented } from '../support/docs.mjs';
import { root, tempFolder, writeFiles } from '../support/files.mjs';
import { ask, FORM, multipart, MULTIPART } from '../support/http.mjs';
import { run, runNode, startServer, until } from '../support/processes.mjs';
import { skipUnless } from '../support/programs.mjs';
import { postVariables } from '../support/requests.mjs';

// What npm tells its own scripts, such as the project's folder, must not reach another project.
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(npm_|NODE_TEST|INIT_CWD)/.test(name) || /registry|cache/.test(name),
  ),
);

async function shell(cwd, command) {
  const { status, stdout, stderr } = await run('sh', ['-ec', command], { cwd, env, timeout: 900_000 });
  assert.equal(status, 0, `${command}\n${stdout}${stderr}`);
  return stdout;
}

const USE = `const q = Query.fromEnv({ uploads: true });\nq.print(q.header('text/plain'), q.upload('f')?.text());\n`;
const TYPED = `${entryPoints.map(({ specifier }, at) => `export * as path${at} from '${specifier}';`).join('\n')}
import { Query } from 'cgi-simple';
${USE}
export const names: string[] = q.multi_param('a');
// @ts-expect-error A parameter may be absent.
export const text: string = q.param('a');
`;

describe('outside the checkout', skipUnless(process.env.CI === 'true', 'needs the npm registry: set CI=true'), () => {
  const clone = tempFolder();
  before(async () => {
    const listed = await shell(root, 'git ls-files -z --cached --others --exclude-standard');
    for (const file of listed.split('\0').filter((name) => name && fs.existsSync(`${root}/${name}`)))
      fs.cpSync(`${root}/${file}`, `${clone}/${file}`);
    await shell(
      clone,
      'git init -q && git add -A && git -c user.name=test -c user.email=test@example.test commit -qm copy',
    );
    await shell(clone, 'npm ci --prefer-offline --no-audit && npm pack');
  });

  it('npm start prints a URL where the order form works', async (t) => {
    const printed = (server) => /http:\/\/127\.0\.0\.1:\d+/.exec(server.output())?.[0];
    const server = await startServer('npm', ['start'], undefined, { cwd: clone, env });
    t.after(() => server.stop());
    const url = await until(() => printed(server), 'the URL', 300);
    const { status } = await ask(`${url}/order.cgi`, { method: 'POST', headers: FORM, body: 'name=Kim&items=Sencha' });
    assert.equal(status, 303);
  });

  for (const [from, source] of [
    ['a packed file', `${clone}/cgi-simple-*.tgz`],
    ['a git URL', `git+file://${clone}`],
  ]) {
    it(`installs from ${from}, runs as ESM and CommonJS, and type-checks`, async () => {
      const folder = writeFiles(tempFolder(), {
        'package.json': '{}',
        'a.mjs': `import { Query } from 'cgi-simple';\n${USE}`,
        'a.cjs': `const { Query } = require('cgi-simple');\n${USE}`,
        'a.mts': TYPED,
        'a.cts': TYPED,
        'hello.ts': `#!/usr/bin/env node\nimport { Query } from 'cgi-simple';\n${USE}`,
      });
      await shell(folder, `npm install --prefer-offline --no-audit ${source} @types/node@20 esbuild`);
      await shell(folder, `node ${root}/node_modules/typescript/bin/tsc --noEmit --strict --module node16 a.mts a.cts`);
      assert.match(await shell(folder, 'npx cgi-simple --version'), /^\d+\.\d+\.\d+\n$/);
      await shell(folder, documented('docs/deploying.md', 'sh', 'esbuild'));
      const bundle = `${tempFolder()}/hello.cgi`;
      fs.copyFileSync(`${folder}/www/hello.cgi`, bundle);
      const input = multipart(['name=f; filename=f', 'uploaded']);
      for (const file of [`${folder}/a.mjs`, `${folder}/a.cjs`, bundle]) {
        const { stdout, stderr } = await runNode([file], { env: postVariables(MULTIPART, input.length), input });
        assert.equal(stdout, 'Content-Type: text/plain; charset=utf-8\r\n\r\nuploaded', stderr);
      }
    });
  }
});
