import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { ALIASES } from '../lib/query/aliases.ts';
import { entryPoints } from '../scripts/entry-points.mjs';
import { blocksOf, documented } from './support/docs.mjs';
import { project, root, writeFiles } from './support/files.mjs';
import { runNode } from './support/processes.mjs';
import { methodNames } from './support/requests.mjs';

const pages = [
  'README.md',
  'SECURITY.md',
  'CHANGELOG.md',
  ...fs.readdirSync(`${root}/docs`).map((name) => `docs/${name}`),
].filter((name) => name.endsWith('.md'));
const read = (page) => fs.readFileSync(path.join(root, page), 'utf8');
const prose = (page) => read(page).replace(/^ *```[^]*?^ *```$/gm, '');

test('every TypeScript example type-checks', async (t) => {
  // Inside the project, so that the examples find it by name, and its development dependencies too.
  const folder = `${root}/build/docs`;
  t.after(() => fs.rmSync(folder, { recursive: true }));
  const files = pages.flatMap((page) =>
    blocksOf(page)
      .filter(({ language }) => language === 'ts')
      .map(({ code }, at) => [`${path.basename(page, '.md')}-${at + 1}.mts`, `${code}\nexport {};\n`]),
  );
  writeFiles(folder, {
    ...Object.fromEntries(files),
    'q.d.ts': "declare const q: import('cgi-simple').Query;",
    'tsconfig.json': JSON.stringify({
      compilerOptions: {
        strict: true,
        noEmit: true,
        skipLibCheck: true,
        target: 'esnext',
        module: 'node16',
        types: ['node'],
      },
    }),
  });
  const { status, stdout } = await runNode([`${root}/node_modules/typescript/bin/tsc`, '-p', folder]);
  assert.deepEqual([stdout, status], ['', 0]);
});

test("the README's script answers from the command line", async () => {
  const folder = project({ 'hello.ts': documented('README.md', 'ts', 'Hello') });
  const { stdout } = await runNode(['--require', 'cgi-simple/register', 'hello.ts', 'name=<Kim>'], { cwd: folder });
  assert.equal(stdout, 'Content-Type: text/html; charset=utf-8\r\n\r\n<h1>Hello, &lt;Kim&gt;</h1>');
});

test('every link leads to a file and a heading', () => {
  const anchor = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-');
  const broken = pages.flatMap((page) =>
    Array.from(prose(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)).flatMap(([link, file, fragment]) => {
      const target = file ? path.join(path.dirname(page), file) : page;
      if (!fs.existsSync(path.join(root, target))) return `${page}: ${link}`;
      const headings = fragment && Array.from(prose(target).matchAll(/^#+ (.*)/gm), ([, heading]) => anchor(heading));
      return !fragment || headings.includes(fragment) ? [] : `${page}: ${link}`;
    }),
  );
  assert.deepEqual(broken, []);
});

test('the reference names every method of Query, and the limits page every error code', () => {
  const methods = methodNames();
  const missing = (page, names) => names.filter((name) => !new RegExp(`\`${name}[(\`]`).test(read(page)));
  assert.deepEqual(
    missing(
      'docs/api.md',
      methods.filter((name) => !Object.hasOwn(ALIASES, name) && name !== 'constructor'),
    ),
    [],
  );
  const codes = Array.from(read('lib/errors.ts').matchAll(/^ {2}([A-Z_]+): \d{3},$/gm), ([, code]) => code);
  assert.ok(codes.includes('POST_MAX'));
  assert.deepEqual(missing('docs/limits.md', codes), []);
});

test('the reference lists every export under its import path', () => {
  const sections = (text, heading) => new Map(text.split(heading).map((part) => [part.split('\n')[0], part]));
  const documentedUnder = sections(read('docs/exports.md'), /^## /m);
  // The report is held to the package's types by spec/package/api.test.mjs.
  const reported = sections(read('fixtures/api-report.txt'), /^# /m);
  const methods = methodNames().filter((name) => !Object.hasOwn(ALIASES, name));
  const missing = entryPoints.flatMap(({ specifier }) => {
    const names = reported.get(specifier).match(/(?<=^export (type )?)\w+$/gm);
    const isListed = (name) =>
      documentedUnder.get(specifier).includes(`\`${name}\``) ||
      (specifier.endsWith('/standard') && methods.includes(name));
    return names.filter((name) => !isListed(name)).map((name) => `${specifier}: ${name}`);
  });
  assert.deepEqual(missing, []);
});

test("the README's index links to every page", () => {
  const unlisted = pages.filter((page) => page !== 'README.md' && !read('README.md').includes(`](${page})`));
  assert.deepEqual(unlisted, []);
});
