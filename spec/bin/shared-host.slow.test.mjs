// A site from `init`, deployed as docs/shared-hosting.md says, under Apache with suEXEC and a host's limits.
import assert from 'node:assert/strict';
import { createHash, randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { before, describe, it } from 'node:test';
import { hashPassword } from 'cgi-simple/auth';
import { documented } from '../support/docs.mjs';
import { project, tempFolder, writeFiles } from '../support/files.mjs';
import { run, runCli } from '../support/processes.mjs';
import { needs, skipUnless } from '../support/programs.mjs';
import { bun } from '../support/runtimes.mjs';
import { apacheModule, startApache } from '../support/web-servers.mjs';

const PAGE = 'docs/shared-hosting.md';
const VISITORS = ['ann', 'bob', 'cy', 'di'];
const PASSWORD = 'a long password';

const ALBUM = `import { createHash } from 'node:crypto';
import { html } from 'cgi-simple';
import { createAuth, htpasswdUsers } from 'cgi-simple/auth';
import { handle } from 'cgi-simple/host';
import { createSessions, fileStore } from 'cgi-simple/session';
import { sitePath, siteSettings, updateFile } from 'cgi-simple/site';

await handle(async (q) => {
  const session = await createSessions({ store: fileStore({ directory: sitePath('data', 'sessions') }) }).open(q);
  const users = htpasswdUsers({ file: sitePath('passwd') });
  const login = await createAuth({ users, loginUrl: q.url({ absolute: true }) + '/login' }).open(session);
  if (q.pathInfo() === '/login') {
    const result = q.methPost() ? await login.logIn(q.param('name'), q.param('password')) : undefined;
    return result?.ok ? q.print(q.redirect(login.returnUrl(), 303)) : q.print(q.header(), login.returnField());
  }
  const user = await login.guard();
  if (!user) return;
  if (!q.methPost()) return q.print(q.header(), html\`\${user.name} at \${siteSettings().SITE_NAME}\`);
  q.upload('picture')!.saveTo(sitePath('data', user.name));
  await updateFile(sitePath('data', 'senders'), (old) => old + user.name + '\\n');
  const bytes = await (q.formData().get('picture') as File).arrayBuffer();
  q.print(q.header(), createHash('md5').update(Buffer.from(bytes)).digest('hex'));
}, { uploads: true, postMax: 6e6, rewrite: true });`;

async function shell(cwd, line, env) {
  const { status, stderr } = await run('sh', ['-ec', line], { cwd, env });
  assert.deepEqual([stderr, status], ['', 0]);
}

/** Apache sees this user and suEXEC's settings through a private mount, so the machine's own files stay as they are. */
function startHost(home, user) {
  const etc = writeFiles(tempFolder(), {
    passwd: `${fs.readFileSync('/etc/passwd', 'utf8')}customer:x:${user}:${user}::${home}:/bin/false\n`,
    group: `${fs.readFileSync('/etc/group', 'utf8')}customer:x:${user}:\n`,
    'suexec/www-data': `${home}/public_html\npublic_html\n`,
    'log/suexec.log': '',
  });
  const places = { passwd: '/etc/passwd', group: '/etc/group', suexec: '/etc/apache2/suexec', log: '/var/log/apache2' };
  const mounts = Object.entries(places).map(([name, place]) => `mount --bind ${etc}/${name} ${place};`);
  return startApache(`${home}/public_html`, {
    through: ['unshare', '--mount', 'sh', '-ec', `${mounts.join('')} exec "$@"`, '-'],
    config: `${['suexec', 'rewrite', 'negotiation'].map((name) => `LoadModule ${name}_module ${apacheModule(name)}`).join('\n')}
      SuexecUserGroup customer customer
      <Directory "${home}/public_html">\nAllowOverride All\nOptions +MultiViews\n</Directory>
      ${documented(PAGE, 'apache', 'RLimitMEM')}`,
  });
}

/** Follows redirects and keeps its cookie. Gives the last page. */
function browser(origin) {
  let cookie = '';
  return async function go(path, body) {
    const options = { method: body ? 'POST' : 'GET', body, headers: { cookie }, redirect: 'manual' };
    const response = await fetch(new URL(path, origin), options);
    cookie = response.headers.get('set-cookie')?.split(';')[0] ?? cookie;
    const [text, location] = [await response.text(), response.headers.get('location')];
    return location ? go(location) : { text, path: new URL(response.url).pathname };
  };
}

const { skip } = needs('apache2', '/usr/lib/apache2/suexec-custom', 'unshare');
describe('a site on a shared host', skip ? { skip } : skipUnless(process.getuid() === 0, 'suEXEC needs root'), () => {
  const cwd = project({ 'package.json': '{}', 'src/album.ts': ALBUM });
  before(async () => {
    fs.mkdirSync(`${cwd}/node_modules/.bin`);
    fs.symlinkSync('../cgi-simple/dist/cli.js', `${cwd}/node_modules/.bin/cgi-simple`);
    fs.symlinkSync(bun, `${cwd}/node_modules/.bin/bun`);
    await runCli(['init'], { cwd });
    const hash = await hashPassword(PASSWORD);
    writeFiles(cwd, { passwd: VISITORS.map((name) => `${name}:${hash}\n`).join('') });
  });

  for (const [kind, flags, programs] of [
    ['built for Node', `--node ${process.execPath}`, []],
    ['built standalone', '--standalone', [bun]],
  ]) {
    it(`${kind}, serves four visitors at once`, needs(...programs), async (t) => {
      const { scripts } = JSON.parse(fs.readFileSync(`${cwd}/package.json`, 'utf8'));
      const env = { PATH: `${cwd}/node_modules/.bin:${process.env.PATH}` };
      await shell(cwd, `rm -rf www; umask 002; ${scripts.build.replace('--out-dir', `${flags} --out-dir`)}`, env);

      const user = 50_000 + (process.pid % 10_000);
      const home = writeFiles(tempFolder(), {
        'public_html/.htaccess': documented(PAGE, 'apache', 'ExecCGI', { '(hello)': '(hello|album)' }),
        'settings.env': 'SITE_NAME="Café #1"\r\n',
      });
      await shell(
        home,
        `cp -R ${cwd}/www/* public_html; cp ${cwd}/passwd .; mkdir -m 700 data; chmod 600 settings.env passwd`,
      );
      await shell(home, `chown -R ${user}:${user} .`);
      const host = await startHost(home, user);
      t.after(host.stop);

      await Promise.all(
        VISITORS.map(async (name) => {
          const go = browser(host.url);
          const signed = await go('/hello', new URLSearchParams({ name }));
          assert.match(signed.text, new RegExp(`<title>Café #1</title>[^]*Hello, ${name}`), host.errorLog());

          const asked = await go('/album/mine');
          assert.equal(asked.path, '/album/login', host.errorLog());
          const [, field, way] = /name="(.*?)" value="(.*?)"/.exec(asked.text);
          const entered = await go(asked.path, new URLSearchParams({ name, password: PASSWORD, [field]: way }));
          assert.deepEqual(entered, { text: `${name} at Café #1`, path: '/album/mine' }, host.errorLog());

          const [picture, form] = [randomBytes(5e6), new FormData()];
          form.set('picture', new File([picture], 'me.png'));
          const { text } = await go('/album', form);
          assert.equal(text, createHash('md5').update(picture).digest('hex'), host.errorLog());
          assert.ok(fs.readFileSync(`${home}/data/${name}`).equals(picture));
        }),
      );

      const read = (name) => fs.readFileSync(`${home}/data/${name}`, 'utf8');
      assert.deepEqual(read('senders').trim().split('\n').sort(), VISITORS);
      assert.deepEqual(
        read('visitors.log')
          .match(/(?<=^name=).*/gm)
          .sort(),
        VISITORS,
      );
      assert.equal(fs.statSync(`${home}/data/senders`).uid, user);
      assert.doesNotMatch(host.errorLog(), /:error\]/);
    });
  }
});
