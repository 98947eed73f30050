// What only a particular server shows.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { describe, it, test } from 'node:test';
import { documented } from '../support/docs.mjs';
import { project, tempFolder, writeFiles } from '../support/files.mjs';
import { ask, FORM, open } from '../support/http.mjs';
import { freePort, run, runCli, startServer } from '../support/processes.mjs';
import { needs, which } from '../support/programs.mjs';
import { apacheModule, startApache, startLighttpd, startNginx } from '../support/web-servers.mjs';

const hosted = (script, options = '{}') =>
  `#!${process.execPath}\nrequire('cgi-simple/host').handle(${script}, ${options});`;
const bare = (code) => `#!${process.execPath}\nconst q = new (require('cgi-simple').Query)(); ${code}`;
const started = async (t, starting) => {
  const server = await starting;
  t.after(server.stop);
  return server;
};

describe('Apache keeps the status of an ErrorDocument, and answers 304', () => {
  const modified = 'Sun, 09 Sep 2001 01:46:40 GMT';
  const script = hosted(`(q) => q.print(q.header({ lastModified: '${modified}' }), 'our page')`);
  for (const [name, module, programs] of [
    ['as plain CGI', 'cgi', []],
    ['with mod_fcgid', 'fcgid', [apacheModule('fcgid')]],
    ['through the bridge', 'cgid', ['cgi-fcgi']],
  ]) {
    it(name, needs('apache2', ...programs), async (t) => {
      const bridged = module === 'cgid';
      const folder = project({ [bridged ? 'www/page.js' : 'www/page.cgi']: script, users: '' });
      if (bridged) await runCli(['resident', `${folder}/www/page.js`, '--run-dir', `${folder}/data`]);
      const config = `${['authn_core', 'authn_file', 'auth_basic', 'authz_user'].map((each) => `LoadModule ${each}_module ${apacheModule(each)}`).join('\n')}
        <Directory "${folder}/www">\nOptions +ExecCGI\nAddHandler ${module === 'fcgid' ? 'fcgid' : 'cgi'}-script .cgi\n</Directory>
        <Location /private>\nAuthType Basic\nAuthName shop\nAuthUserFile ${folder}/users\nRequire valid-user\n</Location>
        ErrorDocument 404 /page.cgi
        ErrorDocument 401 /page.cgi`;
      const { url } = await started(t, startApache(`${folder}/www`, { module, config }));
      for (const [path, expected] of Object.entries({ 'page.cgi': 200, missing: 404, private: 401 })) {
        const { status, text } = await ask(`${url}/${path}`);
        assert.deepEqual([status, text], [expected, 'our page']);
      }
      assert.equal((await ask(`${url}/page.cgi`, { headers: { 'if-modified-since': modified } })).status, 304);
    });
  }
});

describe('the server sends a file that a script hands over with its length', () => {
  const site = (header) =>
    project({
      'private/a.txt': 'secret',
      'www/get.cgi': hosted(`(q) => q.print(q.header({ type: 'text/plain', ${header}, contentLength: 6 }))`),
    });
  const check = async ({ url }) => {
    const { status, text } = await ask(`${url}/get.cgi`);
    assert.deepEqual([status, text], [200, 'secret']);
  };

  for (const [name, config] of Object.entries({
    CGI: () => 'server.modules += ("mod_cgi")\ncgi.assign = (".cgi" => "")\ncgi.x-sendfile = "enable"',
    FastCGI: (folder) => `server.modules += ("mod_fastcgi")
      fastcgi.server = (".cgi" => (("bin-path" => "${folder}/www/get.cgi", "socket" => "${folder}/data/s", "max-procs" => 1, "x-sendfile" => "enable")))`,
  })) {
    it(`X-Sendfile under lighttpd's ${name}`, needs('lighttpd'), async (t) => {
      const folder = site("'X-Sendfile': require('path').resolve(__dirname, '../private/a.txt')");
      await check(await started(t, startLighttpd(`${folder}/www`, { config: config(folder) })));
    });
  }

  it('X-Accel-Redirect under nginx', needs('nginx', 'spawn-fcgi'), async (t) => {
    const folder = site("'X-Accel-Redirect': '/private/a.txt'");
    await check(await behindNginx(t, folder, 'get.cgi', 'location /private { internal; }'));
  });
});

async function behindNginx(t, folder, name, more = '') {
  const socket = `${folder}/data/s`;
  await started(
    t,
    startServer(which('spawn-fcgi'), ['-n', '-s', socket, '-M', '0666', `${folder}/www/${name}`], socket),
  );
  const config = `location /${name} { include fastcgi_params; fastcgi_pass unix:${socket}; }\n${more}`;
  return started(t, startNginx(folder, { config }));
}

test('under busybox httpd a form with a length is read, and a chunked one is refused', needs('busybox'), async (t) => {
  const folder = project({
    'cgi-bin/a.cgi': bare('q.print(q.header({ status: q.cgiError() }), q.cgiError() ?? q.queryString())'),
  });
  const port = await freePort();
  await started(t, startServer(which('busybox'), ['httpd', '-f', '-p', `127.0.0.1:${port}`, '-h', folder], port));
  const send = (chunked) =>
    ask(`http://127.0.0.1:${port}/cgi-bin/a.cgi`, { method: 'POST', headers: FORM, body: 'size=large', chunked });
  assert.equal((await send(false)).text, 'size=large');
  const { status, text } = await send(true);
  assert.deepEqual(
    [status, text],
    [411, '411 Length Required: this server does not pass on a chunked body; send a Content-Length'],
  );
});

test(
  'behind an nginx that ends TLS, a script knows the client and its own address',
  needs('nginx', 'apache2', 'openssl', 'curl'),
  async (t) => {
    const script = `async (q) => {
    const { createSessions, memoryStore } = require('cgi-simple/session');
    (await createSessions({ store: memoryStore() }).open(q)).param('seen', true);
    q.sendJson([q.remoteAddr(), q.selfUrl()]);
  }`;
    const folder = project({
      'www/trusting.cgi': hosted(script, "{ trustProxy: ['127.0.0.1'] }"),
      'www/wary.cgi': hosted(script),
    });
    const [key, certificate, port] = [`${folder}/key`, `${folder}/certificate`, await freePort()];
    const subject = ['-subj', '/CN=shop.test', '-addext', 'subjectAltName=DNS:shop.test'];
    await run('openssl', [
      'req',
      '-x509',
      '-newkey',
      'ed25519',
      '-nodes',
      '-keyout',
      key,
      '-out',
      certificate,
      ...subject,
    ]);
    const behind = await started(t, startApache(`${folder}/www`));
    const config = `listen 127.0.0.1:${port} ssl; ssl_certificate ${certificate}; ssl_certificate_key ${key};
    ${documented('docs/hosts.md', 'nginx', 'X-Forwarded-For', { 'http://127.0.0.1:8080': behind.url })}`;
    await started(t, startNginx(folder, { config }));
    const visit = async (name) => {
      const forged = ['For: 192.0.2.9', 'Proto: http', 'Host: other.test'].flatMap((line) => [
        '-H',
        `X-Forwarded-${line}`,
      ]);
      const route = ['--interface', '127.0.0.7', '--resolve', `shop.test:${port}:127.0.0.1`, '--cacert', certificate];
      const { stdout, stderr } = await run('curl', [
        '-sSi',
        ...route,
        ...forged,
        `https://shop.test:${port}/${name}?a=1`,
      ]);
      assert.equal(stderr, '');
      return [...JSON.parse(stdout.split('\r\n\r\n')[1]), /^set-cookie:.*; secure/im.test(stdout)];
    };
    assert.deepEqual(await visit('trusting.cgi'), ['127.0.0.7', `https://shop.test:${port}/trusting.cgi?a=1`, true]);
    assert.deepEqual(await visit('wary.cgi'), ['127.0.0.1', `${behind.url}/wary.cgi?a=1`, false]);
  },
);

test('url({ rewrite: true }) agrees with CGI.pm behind mod_rewrite', needs('apache2', 'perl:CGI'), async (t) => {
  const folder = project({
    'www/ours.cgi': bare(
      "q.print(q.header(), [{}, { path: 1, query: 1 }, { absolute: 1 }, { relative: 1 }].map((more) => q.url({ rewrite: 1, ...more })).join(' '))",
    ),
    'www/perl.cgi': `#!${which('perl')}\nuse CGI; my $q = CGI->new;
      print $q->header, join ' ', map { $q->url(@$_) } [], [-path => 1, -query => 1], [-absolute => 1], [-relative => 1];`,
  });
  const config = `LoadModule rewrite_module ${apacheModule('rewrite')}
    <Directory "${folder}/www">\nOptions +ExecCGI\nAddHandler cgi-script .cgi\n</Directory>
    RewriteEngine on
    RewriteRule ^/shop/books(/.*)?$ /%{HTTP:X-Script}.cgi$1 [PT]`;
  const { url } = await started(t, startApache(`${folder}/www`, { config }));
  for (const path of ['/shop/books', '/shop/books/7/a%20b?page=2']) {
    const [ours, perl] = await Promise.all(
      ['ours', 'perl'].map((name) => ask(url + path, { headers: { 'x-script': name } })),
    );
    assert.equal(ours.text, perl.text);
    assert.ok(ours.text.startsWith(`${url}/shop/books ${url}${path} `));
  }
});

describe('curl resumes a download', () => {
  const content = randomBytes(20_000_000);
  const SEND = "q.sendFile(q.param('name'), { root: `${__dirname}/../files` })";
  async function resume(url) {
    const file = `${tempFolder()}/part`;
    for await (const chunk of await open(url)) {
      fs.writeFileSync(file, chunk);
      break;
    }
    const missing = content.length - fs.statSync(file).size;
    const { stdout } = await run('curl', ['-sS', '-C', '-', '-o', file, '-w', '%{http_code} %{size_download}', url]);
    assert.equal(stdout, `206 ${missing}`);
    assert.ok(fs.readFileSync(file).equals(content));
  }

  it('from a bare script under Apache', needs('apache2', 'curl'), async (t) => {
    const folder = project({ 'files/a.iso': content, 'www/get.cgi': bare(SEND) });
    await resume(`${(await started(t, startApache(`${folder}/www`))).url}/get.cgi?name=a.iso`);
  });

  it('under nginx with FastCGI', needs('nginx', 'spawn-fcgi', 'curl'), async (t) => {
    const folder = project({ 'files/a.iso': content, 'www/get.cgi': hosted(`(q) => ${SEND}`) });
    await resume(`${(await behindNginx(t, folder, 'get.cgi')).url}/get.cgi?name=a.iso`);
  });
});

test("systemd accepts the page's units", needs('systemd-analyze'), async () => {
  const unit = (name) => documented('docs/hosts.md', 'ini', `# ${name}`, { '/srv/shop/shop.cgi': process.execPath });
  const cwd = writeFiles(tempFolder(), { 'shop.socket': unit('shop.socket'), 'shop.service': unit('shop.service') });
  const { status, stderr } = await run('systemd-analyze', ['verify', './shop.socket', './shop.service'], { cwd });
  assert.deepEqual([status, stderr.split('\n').filter((line) => line.includes('shop'))], [0, []]);
});
