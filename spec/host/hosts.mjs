// Every way to host a script. The servers' configurations are the ones that docs/hosts.md shows.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { documented } from '../support/docs.mjs';
import { project, root, tempFolder } from '../support/files.mjs';
import { freePort, runCli, startServer } from '../support/processes.mjs';
import { needs, which } from '../support/programs.mjs';
import { bun } from '../support/runtimes.mjs';
import { apacheModule, startApache, startLighttpd, startNginx, startServe } from '../support/web-servers.mjs';

const LOAD = "const { script, options } = require('../script.cjs');\nconst host = require('cgi-simple/host');\n";

function site() {
  return project({
    'script.cjs': fs.readFileSync(new URL('script.cjs', import.meta.url)),
    'www/shop.cgi': `#!/usr/bin/env node\n${LOAD}host.handle(script, options);`,
    'www/listen.cjs': `${LOAD}host.listenFastCGI(script, { ...options, port: Number(process.argv[2]) });`,
    'www/http.cjs': `${LOAD}const listener = host.toNodeListener(script, { ...options, scriptName: '/shop.cgi' });
      require('node:http').createServer(listener).listen(process.argv[2], '127.0.0.1');`,
    'www/express.cjs': `${LOAD}const app = require(${JSON.stringify(`${root}/node_modules/express`)})();
      app.use('/shop.cgi', host.toNodeListener(script, options)).listen(process.argv[2], '127.0.0.1');`,
    // Node has no server for fetch handlers, so this one passes each request to it and each response back.
    'www/fetch.cjs': `${LOAD}const handler = host.toFetchHandler(script, { ...options, scriptName: '/shop.cgi' });
      require('node:http').createServer(async (req, res) => {
        const body = ['GET', 'HEAD'].includes(req.method) ? null : Buffer.concat(await req.toArray());
        const response = await handler(new Request('http://' + req.headers.host + req.url, { method: req.method, headers: req.headers, body }));
        res.writeHead(response.status, response.statusText, [...response.headers].flat());
        for await (const chunk of response.body ?? []) res.write(chunk);
        res.end();
      }).listen(process.argv[2], '127.0.0.1');`,
  });
}

const config = (language, marker, folder, swaps) =>
  documented('docs/hosts.md', language, marker, {
    '/srv/shop': `${folder}/www`,
    '/run/shop': `${folder}/data`,
    ...swaps,
  });

function combined(front, ...behind) {
  return {
    url: front.url,
    errorLog: () => front.errorLog() + behind.map((server) => server.output()).join(''),
    stop: () => Promise.all([front, ...behind].map((server) => server.stop())),
  };
}

async function nodeServer(file) {
  const port = await freePort();
  const compiled = file.replace(/cjs$/, 'cgi');
  const [program, ...args] = fs.existsSync(compiled) ? [compiled] : [process.execPath, file];
  const server = await startServer(program, [...args, port], port);
  return { ...server, port, url: `http://127.0.0.1:${port}`, errorLog: server.output };
}

/** The docs give an upstream block and a server block. The test's own server block takes the second's locations. */
function nginxParts(text) {
  const [, http, config] = /^([^]*?)^server \{\n([^]*)\}\s*$/m.exec(text);
  return { http, config: config.replace(/^\s*listen .*$/m, '') };
}

async function behindNginx(folder, marker, program, args) {
  const socket = `${folder}/data/shop.sock`;
  const worker = await startServer(
    which('spawn-fcgi'),
    ['-n', '-s', socket, '-M', '0666', '--', program, ...args],
    socket,
  );
  const parts = nginxParts(config('nginx', marker, folder, { '/run/fcgiwrap.socket': socket }));
  return combined(await startNginx(`${folder}/www`, parts), worker);
}

async function bridged(folder, module, flags) {
  const script = `${folder}/www/${fs.existsSync(`${folder}/script.cjs`) ? 'shop.js' : 'built.cgi'}`;
  fs.renameSync(`${folder}/www/shop.cgi`, script);
  const made = await runCli(['resident', script, '--output', `${folder}/www/shop.cgi`, ...flags]);
  assert.equal(made.status, 0, made.stderr);
  return startApache(`${folder}/www`, { module });
}

const definitions = {
  'Apache with mod_cgi': [['apache2'], (folder) => startApache(`${folder}/www`)],
  'Apache with mod_cgid': [['apache2'], (folder) => startApache(`${folder}/www`, { module: 'cgid' })],
  'Apache with mod_fcgid': [
    ['apache2', apacheModule('fcgid')],
    (folder) => startApache(`${folder}/www`, { module: 'fcgid', config: config('apache', 'fcgid-script', folder) }),
  ],
  'the resident bridge under Apache': [
    ['apache2', 'cgi-fcgi'],
    (folder) => bridged(folder, 'cgid', ['--run-dir', `${folder}/data`]),
  ],
  'the direct bridge under Apache': [
    ['apache2', 'cgi-fcgi'],
    async (folder) => {
      const user = process.getuid() === 0 ? ['--user', 'www-data'] : [];
      return { ...(await bridged(folder, 'cgi', ['--direct', '--run-dir', folder, ...user])), needsLength: true };
    },
  ],
  'lighttpd with mod_cgi': [['lighttpd'], (folder) => startLighttpd(`${folder}/www`)],
  'lighttpd with FastCGI': [
    ['lighttpd'],
    (folder) => startLighttpd(`${folder}/www`, { config: config('lighttpd', 'fastcgi.server', folder) }),
  ],
  'nginx with spawn-fcgi': [
    ['nginx', 'spawn-fcgi'],
    (folder) => behindNginx(folder, 'shop.sock', `${folder}/www/shop.cgi`, []),
  ],
  'nginx with a socket from systemd': [
    ['nginx', 'systemd-socket-activate'],
    async (folder) => {
      const socket = `${folder}/data/shop.sock`;
      const args = ['--listen', socket, '--setenv', 'PATH', `${folder}/www/shop.cgi`];
      const worker = await startServer(which('systemd-socket-activate'), args, socket);
      fs.chmodSync(socket, 0o666);
      return combined(await startNginx(`${folder}/www`, nginxParts(config('nginx', 'shop.sock', folder))), worker);
    },
  ],
  'nginx with fcgiwrap': [
    ['nginx', 'spawn-fcgi', 'fcgiwrap'],
    (folder) => behindNginx(folder, 'fcgiwrap', which('fcgiwrap'), ['-f']),
  ],
  'nginx with two workers on ports': [
    ['nginx'],
    async (folder) => {
      const workers = [await nodeServer(`${folder}/www/listen.cjs`), await nodeServer(`${folder}/www/listen.cjs`)];
      const [first, second] = workers.map(({ port }) => `127.0.0.1:${port}`);
      const text = config('nginx', 'app2.internal', folder, {
        'app1.internal:9000': first,
        'app2.internal:9000': second,
      });
      return combined(await startNginx(`${folder}/www`, nginxParts(text)), ...workers);
    },
  ],
  'node:http': [[], (folder) => nodeServer(`${folder}/www/http.cjs`)],
  Express: [[], (folder) => nodeServer(`${folder}/www/express.cjs`)],
  fetch: [[], (folder) => nodeServer(`${folder}/www/fetch.cjs`)],
  'cgi-simple serve': [[], async (folder) => ({ ...(await startServe(`${folder}/www`)), showsErrors: true })],
};

export const hosts = Object.entries(definitions).map(([name, [programs, start]]) => ({
  name,
  options: needs(...programs),
  needsServer: programs.length > 0,
  start: () => start(site()),
}));

let compiled;

/** A site that has nothing but the programs that `build --standalone` makes of the scripts. */
async function standaloneSite() {
  if (!compiled) {
    const source = `${site()}/www`;
    fs.renameSync(`${source}/shop.cgi`, `${source}/shop.cjs`);
    const scripts = fs.readdirSync(source).map((name) => `${source}/${name}`);
    const made = await runCli(['build', ...scripts, '--standalone', '--out-dir', `${source}/built`], { cwd: root });
    assert.equal(made.status, 0, made.stderr);
    compiled = `${source}/built`;
  }
  const folder = tempFolder();
  for (const name of ['www', 'data']) fs.mkdirSync(`${folder}/${name}`);
  fs.chmodSync(`${folder}/data`, 0o1777);
  for (const name of fs.readdirSync(compiled)) fs.linkSync(`${compiled}/${name}`, `${folder}/www/${name}`);
  return folder;
}

export const standaloneHosts = Object.entries(definitions).map(([name, [programs, start]]) => ({
  name: `a standalone build and ${name}`,
  options: needs(bun, ...programs),
  start: async () => start(await standaloneSite()),
}));
