// The scripts of docs/site.md and docs/recipes.md that use a site's home and a router, and pretty URLs, under Apache.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import fs from 'node:fs';
import { after, before, describe, it } from 'node:test';
import { transformSync } from 'esbuild';
import { SMTPServer } from 'smtp-server';
import { documented } from '../support/docs.mjs';
import { project, root, writeFiles } from '../support/files.mjs';
import { ask, FORM, multipart, MULTIPART } from '../support/http.mjs';
import { needs } from '../support/programs.mjs';
import { apacheModule, startApache } from '../support/web-servers.mjs';

const LOGIN = `
  import { createAuth, listUsers } from 'cgi-simple/auth';
  import { handle } from 'cgi-simple/host';
  import { createSessions } from 'cgi-simple/session';
  const sessions = createSessions();
  const auth = createAuth({ users: listUsers([{ name: 'kim' }]), loginUrl: '/club/login' });
  handle(async (q) => {
    const login = await auth.open(await sessions.open(q));
    if (q.pathInfo() === '/login') return (await login.logInAs('kim')) && q.print(q.redirect(login.returnUrl()));
    if (await login.guard()) q.print(q.redirect());
  }, { rewrite: true });`;

const STEPS = `
  import { continuations, csrfTokens, wizards } from 'cgi-simple/flow';
  import { handle } from 'cgi-simple/host';
  import { createSessions } from 'cgi-simple/session';
  handle(async (q) => {
    const session = await createSessions().open(q);
    if (!csrfTokens(session).protect()) return;
    const wizard = wizards(session, 'order', { steps: { first() {} } }).start(['first']);
    q.sendJson([wizard.url(), continuations(session, { vote() {} }).save('vote', 1)]);
  }, { rewrite: true });`;

const URLS = `
  import { Query } from 'cgi-simple';
  const q = Query.fromEnv({ rewrite: true });
  const all = [q.url(), q.selfUrl(), q.myFullUrl(), q.request().url, q.url({ rewrite: false })];
  q.sendJson(all.map((url) => url.slice(q.url({ base: true }).length)));`;

const RULES = `
  RewriteRule ^club(/.*)?$ login.cgi$1 [END]
  RewriteRule ^steps(/.*)?$ steps.cgi$1 [END]
  RewriteRule ^tail(/.*)?$ urls.cgi$1 [L]
  RewriteRule ^b/(\\d+)\\.html$ urls.cgi/books/$1 [L]
  RewriteRule ^item/(\\d+)$ urls.cgi?id=$1 [QSA,L]`;

const folder = project();
const home = `${folder}/data`;

function scripts(sources) {
  const files = Object.entries(sources).flatMap(([name, source]) => [
    [`${name}.mjs`, transformSync(source, { loader: 'ts' }).code],
    [`www/${name}.cgi`, `#!/usr/bin/env node\nimport('${folder}/${name}.mjs');`],
  ]);
  return Object.fromEntries(files);
}

describe('under Apache', needs('apache2'), () => {
  let server;
  const get = (path, options) => ask(server.url + path, options);
  const post = (path, fields) =>
    get(path, { method: 'POST', headers: FORM, body: String(new URLSearchParams(fields)) });
  const cookieOf = ({ headers }) => ({ cookie: headers['set-cookie'][0].split(';')[0] });

  before(async () => {
    for (const name of ['hono', 'csv-stringify', 'nodemailer', 'zod']) {
      fs.cpSync(`${root}/node_modules/${name}`, `${folder}/node_modules/${name}`, {
        recursive: true,
        dereference: true,
      });
    }
    const mail = documented('docs/recipes.md', 'ts', 'nodemailer').replace(
      /\{ sendmail: .*?\}/,
      'siteSettings().SMTP_URL',
    );
    const files = scripts({
      visits: documented('docs/site.md', 'ts', 'updateFile'),
      shop: documented('docs/recipes.md', 'ts', 'Hono'),
      csv: documented('docs/recipes.md', 'ts', 'csv-stringify'),
      mail: `import { siteSettings } from 'cgi-simple/site';\n${mail}`,
      login: LOGIN,
      steps: STEPS,
      urls: URLS,
    });
    writeFiles(folder, {
      ...files,
      'www/.htaccess': documented('docs/api.md', 'apache', 'RewriteRule') + RULES,
      'www/all/.htaccess':
        'RewriteEngine on\nRewriteCond %{REQUEST_FILENAME} !-f\nRewriteRule ^(.*)$ urls.cgi/$1 [END]',
      'www/all/urls.cgi': files['www/urls.cgi'],
      'users/kim/visits.cgi': files['www/visits.cgi'],
    });
    const config = `${['rewrite', 'userdir'].map((name) => `LoadModule ${name}_module ${apacheModule(name)}`).join('\n')}
      UserDir ${folder}/users
      <Directory "${folder}">\nOptions +ExecCGI +FollowSymLinks\nAddHandler cgi-script .cgi\nAllowOverride All\n</Directory>
      SetEnv TMPDIR ${home}
      SetEnv CGI_SIMPLE_HOME ${home}
      <Directory "${folder}/users">\nSetEnv CGI_SIMPLE_HOME ${folder}/users/kim/private\n</Directory>
      RewriteEngine on
      RewriteRule ^/server(/.*)?$ /urls.cgi$1 [PT]`;
    server = await startApache(`${folder}/www`, { config });
  });
  after(() => server?.stop());

  it('the counter reads its setting and counts', async () => {
    writeFiles(home, { 'settings.env': 'TITLE=Tea' });
    const answers = await Promise.all([get('/visits.cgi'), get('/visits.cgi')]);
    assert.deepEqual(answers.map(({ text }) => text).sort(), ['Tea: visit 1', 'Tea: visit 2']);
  });

  it("a home in a user's public folder is refused", async () => {
    assert.equal((await get('/~kim/visits.cgi')).status, 500);
    assert.match(server.errorLog(), /private is inside the document root/);
  });

  for (const [rule, asked, script, own = '/urls.cgi'] of [
    ["in the server's configuration", '/server/a%20b/7?x=1', '/server'],
    ['that keeps the end of the path', '/tail/caf%C3%A9/?x=1', '/tail'],
    ['with nothing after its name', '/tail', '/tail'],
    ['that makes up the path info', '/b/7.html?x=1', '/b/7.html'],
    ['that adds a parameter', '/item/7?x=1', '/item/7'],
    ['for a whole folder', '/all/books/7', '/all', '/all/urls.cgi'],
    ['that does not apply', '/urls.cgi/7?x=1', '/urls.cgi'],
  ]) {
    it(`addresses follow the client's behind a rule ${rule}`, async () => {
      assert.deepEqual(JSON.parse((await get(asked)).text), [script, asked, asked, asked, own]);
    });
  }

  it('a doubled slash, which Apache makes one, leaves the address of the script as it is', async () => {
    assert.deepEqual(JSON.parse((await get('/tail/a//b')).text).slice(0, 2), ['/tail', '/tail/a/b']);
  });

  it("the manual's rule passes every character of the path to Hono", async () => {
    for (const book of ['100%', 'a%20b', 'C#', 'why?', 'a+b c&d']) {
      assert.equal((await get(`/shop/books/${encodeURIComponent(book)}`)).text, JSON.stringify({ book }));
    }
  });

  it('wizards and continuations lead to the pretty address, and a form that is sent again stays there', async () => {
    const links = JSON.parse((await get('/steps/a%20b')).text);
    assert.deepEqual(
      links.map((link) => link.split('?')[0]),
      ['/steps/a%20b', '/steps/a%20b'],
    );
    const { status, text } = await get('/steps/a%20b', {
      method: 'POST',
      headers: { ...FORM, origin: server.url, accept: 'text/html' },
      body: 'item=tea&_csrf=stale',
    });
    assert.deepEqual([status, /<form [^>]*>/.exec(text)[0].includes('action')], [403, false]);
  });

  it('a login leads back to the pretty address, with a cookie that reaches it', async () => {
    const sent = await get('/club/books/7?x=1');
    const back = await get(sent.headers.location);
    assert.equal(back.headers.location, '/club/books/7?x=1');
    assert.match(back.headers['set-cookie'][0], /; path=\/(;|$)/);
    const page = await get(back.headers.location, { headers: cookieOf(back) });
    assert.equal(page.headers.location, `${server.url}/club/books/7?x=1`);
    assert.equal((await get('/club/login')).headers.location, '/club');
  });

  it('Hono routes at both addresses, keeps a session, and reads an upload', async () => {
    const first = await get('/shop/books/7');
    const second = await get('/shop.cgi/books/%C3%A9', { headers: cookieOf(first) });
    assert.deepEqual([first.text, second.text], ['{"book":"7"}', '{"book":"é","before":"7"}']);
    const body = multipart(['name="cover"; filename="a.png"', Buffer.alloc(2_000_000, 'x')]);
    const stored = await get('/shop/covers', { method: 'POST', headers: MULTIPART, body });
    assert.deepEqual([stored.status, stored.text, (await get('/shop/none')).status], [201, '{"size":2000000}', 404]);
  });

  it('the CSV file keeps formulas as text, and a refused form adds no row', async () => {
    await post('/csv.cgi', { name: 'Zoë "Z", Ltd', item: 'tea\ncups' });
    await post('/csv.cgi', { name: '=1+1', item: '@SUM(A1)' });
    const { status, text } = await post('/csv.cgi', { name: 'x'.repeat(102_400) });
    assert.deepEqual(
      [status, /limit of 100 KB/.test(text), /raise postMax/.test(server.errorLog())],
      [413, true, true],
    );
    assert.equal(
      fs.readFileSync(`${home}/data/orders.csv`, 'utf8'),
      `\ufeff"name","item"\r\n"Zoë ""Z"", Ltd","tea\ncups"\r\n"'=1+1","'@SUM(A1)"\r\n`,
    );
  });

  it('the mail goes through the SMTP server of the settings', async (t) => {
    let mail = '';
    const onData = (stream, _, done) => stream.on('data', (chunk) => (mail += chunk)).on('end', done);
    const smtp = new SMTPServer({ disabledCommands: ['AUTH', 'STARTTLS'], disableReverseLookup: true, onData });
    await once(smtp.listen(0, '127.0.0.1'), 'listening');
    t.after(() => smtp.close());
    writeFiles(home, { 'settings.env': `SMTP_URL=smtp://127.0.0.1:${smtp.server.address().port}` });
    assert.equal((await post('/mail.cgi', { email: 'kim@example.com', message: 'Hello' })).text, 'Thank you');
    assert.match(mail, /^Reply-To: kim@example.com\r$[^]*^message=3DHello/m);
  });
});
