// These fetch packages from the registry, so they run only under CI=true.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { before, describe, it } from 'node:test';
import { entryPoints } from '../../scripts/entry-points.mjs';
import { documented } from '../support/docs.mjs';
import { root, tempFolder, writeFiles } from '../support/files.mjs';
import { ask, FORM, multipart, MULTIPART } from '../support/http.mjs';
import { run, runNode, startServer, until } from '../support/processes.mjs';
import { needs, skipUnless } from '../support/programs.mjs';
import { postVariables } from '../support/requests.mjs';
import { startApache } from '../support/web-servers.mjs';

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

/** Runs `npm start` until the test ends, and gives the URL that it prints. */
async function npmStart(t, cwd) {
  const server = await startServer('npm', ['start'], undefined, { cwd, env });
  t.after(() => server.stop());
  return until(() => /http:\/\/127\.0\.0\.1:\d+/.exec(server.output())?.[0], 'the URL', 300);
}

const { version } = JSON.parse(fs.readFileSync(`${root}/package.json`, 'utf8'));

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
    const url = await npmStart(t, clone);
    const body = 'name=Kim&rows[0].item=Sencha';
    const { status } = await ask(`${url}/order.cgi`, { method: 'POST', headers: FORM, body });
    assert.equal(status, 303);
  });

  const packed = { [`/path/to/cgi-simple-${version}.tgz`]: `${clone}/cgi-simple-${version}.tgz` };

  it('the README leads from an empty folder to a request under Apache', needs('apache2'), async (t) => {
    const folder = tempFolder();
    await shell(folder, documented('README.md', 'sh', 'npm install', packed));
    writeFiles(folder, { 'src/greet.ts': documented('README.md', 'ts', 'Hello') });
    const [start, ...rest] = documented('README.md', 'sh', 'npm run build').split('\n');
    assert.match(start, /^npm start /);
    assert.equal((await ask(`${await npmStart(t, folder)}/greet.cgi?name=Kim`)).text, '<h1>Hello, Kim</h1>');
    assert.match(await shell(folder, rest.join('\n')), /pass 2\n[^]*<h1>Hello, Kim<\/h1>$/);

    fs.rmSync(`${folder}/node_modules`, { recursive: true });
    const config = documented('docs/deploying.md', 'apache', '.cgi', { '/srv/shop': folder });
    const apache = await startApache(`${folder}/www`, { config });
    t.after(apache.stop);
    assert.equal((await ask(`${apache.url}/greet.cgi?name=%3CKim%3E`)).text, '<h1>Hello, &lt;Kim&gt;</h1>');
    assert.match((await ask(`${apache.url}/hello.cgi?name=Kim`)).text, /<h1>Hello, Kim<\/h1>/);
  });

  it('the tutorial leads to a form under Apache', needs('apache2'), async (t) => {
    const [page, folder] = ['docs/tutorial.md', tempFolder()];
    await shell(folder, documented(page, 'sh', 'npm install', packed));
    writeFiles(folder, { 'src/book.ts': documented(page, 'ts', 'Guest book') });
    await shell(folder, documented(page, 'sh', 'npm run build'));
    // Apache changes its user only when root starts it.
    if (process.getuid() === 0) await shell(folder, /^sudo (chown .*)/.exec(documented(page, 'sh', 'chown'))[1]);
    const config = documented(page, 'apache', 'Alias', { '/srv/guests': folder });
    const apache = await startApache(tempFolder(), { config });
    t.after(apache.stop);
    const url = `${apache.url}/guests/book.cgi`;
    const { status, headers } = await ask(url, { method: 'POST', headers: FORM, body: 'message=%3Cb%3EZo%C3%AB' });
    assert.deepEqual([status, headers.location], [303, url], apache.errorLog());
    assert.match((await ask(url)).text, /<p>&lt;b&gt;Zoë<\/p>/);

    const sign = (photo) => {
      const body = multipart(['name=message', 'Hi'], ['name=photo; filename=a.jpg\r\nContent-Type: image/jpeg', photo]);
      return ask(url, { method: 'POST', headers: MULTIPART, body });
    };
    assert.match((await sign(Buffer.alloc(2_000_001))).text, /value="Hi".*Choose a photo of up to 2 MB/s);
    assert.equal((await sign('JPEG')).status, 303);
    const [, source] = /<img src="(.*?)"/.exec((await ask(url)).text);
    assert.equal((await ask(url + source)).text, 'JPEG');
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
        'hello.ts': `import { Query } from 'cgi-simple';\n${USE}`,
      });
      await shell(folder, `npm install --prefer-offline --no-audit ${source} @types/node@20`);
      await shell(folder, `node ${root}/node_modules/typescript/bin/tsc --noEmit --strict --module node16 a.mts a.cts`);
      assert.match(await shell(folder, 'npx cgi-simple --version'), /^\d+\.\d+\.\d+\n$/);
      await shell(folder, 'npx cgi-simple build hello.ts --out-dir www');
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
