// The files and npm scripts of a new site.

/** Node can't find a package by its name from a folder with a backslash in its path. */
const REGISTER = process.cwd().includes('\\') ? './node_modules/cgi-simple/dist/register.js' : 'cgi-simple/register';

export const SCRIPTS = {
  start: 'cgi-simple serve src',
  test: `node --require ${REGISTER} --test test/*.test.ts`,
  build: 'cgi-simple build src/*.ts --out-dir www --home .. && cp -R src/static www/',
  typecheck: 'tsc',
};

const HELLO = `import { html, Query } from 'cgi-simple';
import { handle } from 'cgi-simple/host';
import { sitePath, siteSettings } from 'cgi-simple/site';

export function hello(q: Query): void {
  const name = q.param('name')?.trim() || 'stranger';
  if (q.methPost()) {
    // sitePath gives a path in the site's home: the folder above src/ and www/, which visitors can't reach.
    new Query({ time: new Date().toISOString(), name }).save(sitePath('data', 'visitors.log'));
    // After a redirect, reloading the page doesn't post the form again.
    q.print(q.redirect({ url: \`\${q.url()}?\${new URLSearchParams({ name })}\`, status: 303 }));
    return;
  }
  q.print(
    q.header(),
    html\`<!doctype html>
      <html lang="en">
        <meta name="viewport" content="width=device-width" />
        <title>\${siteSettings().SITE_NAME ?? 'Hello'}</title>
        <link rel="stylesheet" href="static/style.css" />
        <h1>Hello, \${name}</h1>
        <form method="post">
          <label>Your name <input name="name" required /></label>
          <button>Sign the book</button>
        </form>
      </html>\`,
  );
}

// A test imports this file, and makes its own requests.
if (require.main === module) void handle(hello);
`;

const TEST = `import assert from 'node:assert/strict';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { readFormLog } from 'cgi-simple/log';
import { createClient } from 'cgi-simple/testing';
import { hello } from '../src/hello';

test('greets by name, and keeps markup as text', async () => {
  const response = await createClient(hello).get('?name=<Kim>');
  assert.match(response.text, /Hello, &lt;Kim&gt;/);
});

test('saves the name of a visitor who signs', async (t) => {
  // A home of its own keeps the test away from your data.
  const home = (process.env.CGI_SIMPLE_HOME = mkdtempSync(join(tmpdir(), 'hello-')));
  mkdirSync(join(home, 'data'));
  t.after(() => rmSync(home, { recursive: true }));
  const response = await createClient(hello).post('', { fields: { name: 'Zoë' }, follow: true });
  assert.match(response.text, /Hello, Zoë/);
  const [visitor] = readFormLog(join(home, 'data', 'visitors.log'));
  assert.equal(visitor?.param('name'), 'Zoë');
});
`;

const STYLE = `body {
  max-width: 36rem;
  margin: 3rem auto;
  padding: 0 1rem;
  font: 1rem/1.5 system-ui, sans-serif;
}

input,
button {
  padding: 0.3rem 0.6rem;
  font: inherit;
}
`;

/** With "preserve", TypeScript reads imports as the bundler does, whatever the package's type. */
const TSCONFIG = `{
  "compilerOptions": {
    "target": "es2023",
    "lib": ["es2023"],
    "module": "preserve",
    "moduleDetection": "force",
    "types": ["node"],
    "strict": true,
    "noEmit": true,
    "isolatedModules": true,
    "allowImportingTsExtensions": true,
    "skipLibCheck": true
  },
  "include": ["src", "test"]
}
`;

const SETTINGS = `# Scripts read this file with siteSettings(). The server has its own copy, so passwords can go here.
SITE_NAME=Guest book
`;

export const FILES = {
  'src/hello.ts': HELLO,
  'src/static/style.css': STYLE,
  'test/hello.test.ts': TEST,
  'tsconfig.json': TSCONFIG,
  'settings.env': SETTINGS,
  // Git keeps the folder, and none of the visitors' data.
  'data/.gitignore': '*\n!.gitignore\n',
  '.gitignore': '/node_modules\n/www\n/settings.env\n',
};
