// What Bun does in its own way: standard output, signals, variables and Blobs.
import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { connect, request } from '../support/fastcgi.mjs';
import { project } from '../support/files.mjs';
import { freePort, run, startServer, until } from '../support/processes.mjs';
import { needs, which } from '../support/programs.mjs';
import { bun } from '../support/runtimes.mjs';

const GET = { GATEWAY_INTERFACE: 'CGI/1.1', REQUEST_METHOD: 'GET' };
const PRINTS = `const many = (c) => c.repeat(1e6);
  q.print(q.header(), many('1')); console.log(many('2')); q.print(many('3')); process.stdout.write(many('4')); q.print('5');
  process.exit();`;
const folder = project({
  'bare.js': `const q = new (require('cgi-simple').Query)(); ${PRINTS}`,
  'hosted.js': `require('cgi-simple/host').handle((q) => { ${PRINTS} });`,
  'path.js':
    "const q = require('cgi-simple').Query.fromEnv({ charset: 'Shift_JIS' }); q.sendJson([q.pathInfo(), q.param('a')]);",
  'fails.js': "require('cgi-simple').Query.fromEnv({ showErrors: true }); throw new Error('<shown>');",
  'resident.js': `require('cgi-simple/host').handle(async (q) => {
    console.error('waiting');
    await new Promise((resolve) => process.once('SIGTERM', () => setTimeout(resolve, 100)));
    q.print(q.header(), 'finished');
  }).then(() => console.error('after the last request'));`,
});

describe('under Bun', needs(bun), () => {
  for (const file of ['bare.js', 'hosted.js']) {
    it(`${file} keeps print, console.log and process.stdout whole and in order, into a slow pipe`, async () => {
      const { stdout } = await run('sh', ['-c', '"$@" | (sleep 0.5; cat)', '-', bun, `${folder}/${file}`], {
        env: GET,
      });
      const runs = stdout.replace(/(\d)\1{9,}/g, (all, digit) => `${digit}×${all.length} `);
      assert.equal(runs, 'Content-Type: text/html; charset=utf-8\r\n\r\n1×1000000 2×1000000 \n3×1000000 4×1000000 5');
    });
  }

  it('variables that are not UTF-8 are read in the charset', async () => {
    const line = `PATH_INFO="$(printf '/\\225\\134')" QUERY_STRING="$(printf 'a=\\223\\372')" exec "$@"`;
    assert.match(
      (await run('sh', ['-c', line, '-', bun, `${folder}/path.js`], { env: GET })).stdout,
      /\["\/表","日"\]$/,
    );
  });

  it('showErrors answers for a bare script', async () => {
    assert.match((await run(bun, [`${folder}/fails.js`], { env: GET })).stdout, /^Status: 500 [^]*&lt;shown&gt;/);
  });

  for (const [kind, program] of [
    ['a Unix socket', 'spawn-fcgi'],
    ['a port', 'spawn-fcgi'],
    ["systemd's socket", 'systemd-socket-activate'],
  ]) {
    it(`SIGTERM lets a FastCGI request on ${kind} finish, and then ends the process`, needs(program), async (t) => {
      const address = kind === 'a port' ? await freePort() : `${folder}/data/${program}`;
      const where = kind === 'a port' ? ['-a', '127.0.0.1', '-p', address] : ['-s', address];
      const flags = program === 'spawn-fcgi' ? ['-n', ...where, '--'] : ['--listen', address];
      const server = await startServer(which(program), [...flags, bun, `${folder}/resident.js`], address);
      t.after(server.stop);
      const client = await connect(kind === 'a port' ? { port: address } : address);
      client.send(request(1, GET));
      await until(() => server.output().includes('waiting'), 'the script to start');
      server.child.kill('SIGTERM');
      assert.match((await client.response(1)).stdout ?? server.output(), /\r\n\r\nfinished$/);
      assert.deepEqual(await server.exited, [0, null]);
      await until(() => server.output().includes('after the last request'), 'its last words');
    });
  }
});
