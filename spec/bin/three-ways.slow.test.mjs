// One table of scripts. Each must give the same answer from its source, built for Node, and built standalone.
import assert from 'node:assert/strict';
import { createHash, randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { before, describe, it } from 'node:test';
import { documented } from '../support/docs.mjs';
import { project, root, tempFolder, writeFiles } from '../support/files.mjs';
import { ask, FORM, multipart, MULTIPART } from '../support/http.mjs';
import { run, runCli, startServer } from '../support/processes.mjs';
import { needs, which } from '../support/programs.mjs';
import { postVariables } from '../support/requests.mjs';
import { bun, node24 } from '../support/runtimes.mjs';
import { startNginx } from '../support/web-servers.mjs';

const KiB = 1024;
const digest = (bytes) => `${bytes.length} ${createHash('md5').update(bytes).digest('hex')}`;
const answer = (value) => `console.log('Content-Type: text/plain\\r\\n\\r\\n' + (${value}));`;

/** Stays on the server, where the scripts find it through $SERVER. */
const server = writeFiles(tempFolder(), {
  'worker.cjs': `(process.send?.bind(process) ?? console.log)(process.argv.slice(2) + ' ' + (require.main === module));`,
});

const PACKAGES = {
  'own-names/package.json': '{ "type": "module", "main": "index.js" }',
  'own-names/index.js': `const __filename = 'file', __dirname = 'dir', URL = 'url', process = 'process', require = 'require';
    export default [__filename, __dirname, URL, process, require, typeof import.meta.main].join();`,
  'sloppy/index.js': `total = 010; with ({ n: 1 }) total += n;
    module.exports = [total, '\\033'.charCodeAt(0), (function () { return this === globalThis; })()].join();`,
  'strict/index.js': `/* licence */ 'use strict'; require.main;
    module.exports = (function () { return this === undefined; })();`,
  'umd/index.js': `(function (make) { make(require, exports); })(function (require, exports) { exports.n = require('./part').n; });`,
  'umd/part.js': 'exports.n = 7;',
  'counter/package.json': '{ "type": "module", "main": "index.js" }',
  'counter/index.js': `export const count = await Promise.resolve({ n: 0 });
    export const isStrict = (function () { return this === undefined; })();`,
  'marked-default/index.js': 'exports.__esModule = true; exports.default = "inner";',
  // These look on the disk, each in its own way.
  'reads/index.js': 'module.exports = require("reads-inner");',
  'reads-inner/index.js': 'module.exports = require("fs").readFileSync(__dirname + "/font.txt", "utf8");',
  'reads-inner/font.txt': 'font',
  'computes/index.js': 'module.exports = (name) => { try { return require(name); } catch { return "none"; } };',
  'for-caller/index.js': `module.exports = function (name) {
    const format = Error.prepareStackTrace; Error.prepareStackTrace = (_, frames) => frames;
    const caller = new Error().stack[1].getFileName(); Error.prepareStackTrace = format;
    return require('module').createRequire(caller)(name); };`,
  'driver/index.js': 'module.exports = "driver";',
  'threads/index.js': `const { Worker } = require('worker_threads');
    module.exports = () => new Promise((resolve) => new Worker(__dirname + '/worker.js').once('message', resolve));`,
  'threads/worker.js': 'require("worker_threads").parentPort.postMessage("thread");',
};

const MODULES = {
  'tsconfig.json': '{ "compilerOptions": { "experimentalDecorators": true, "jsx": "react", "jsxFactory": "h" } }',
  'src/typed/package.json': '{ "type": "module" }',
  'src/lib/bump.mjs': 'import { count } from "counter"; export const bump = () => ++count.n;',
  'src/lib/old.cjs': 'leaked = "own and sloppy"; module.exports = leaked;',
};

/** A script's file, what it shows, its source and its answer. */
const SCRIPTS = [
  [
    'names.ts',
    'a module may declare __filename and other well-known names',
    `import names from 'own-names'; import { fileURLToPath } from 'node:url';
    const __filename = fileURLToPath(import.meta.url); ${answer('names + (__filename === process.argv[1])')}`,
    'file,dir,url,process,require,booleantrue',
  ],
  [
    'modes.ts',
    'each module is as strict as it was written',
    `import sloppy from 'sloppy'; import strict from 'strict'; import old from './lib/old.cjs';
    ${answer('[sloppy, strict, old, (function (this: unknown) { return this === undefined; })()]')}`,
    '9,27,true,true,own and sloppy,true',
  ],
  [
    'umd.ts',
    'a UMD package finds its parts',
    `import { n } from 'umd'; import { parse } from 'jsonc-parser'; ${answer('n + parse("/**/1")')}`,
    '8',
  ],
  [
    'mixed.cjs',
    'CommonJS and ES modules share one copy of a module, which may await',
    `loose = 1; (async () => { const { count, isStrict } = await import('counter'); (await import('./lib/bump.mjs')).bump();
    ${answer('[loose, count.n, isStrict, require.main === module]')} })();`,
    '1,1,true,true',
  ],
  [
    'config.tsx',
    'the script obeys tsconfig.json',
    `let seen = ''; const mark = (_: unknown, key: unknown) => void (seen = typeof key); class Row { @mark save() {} }
    const h = (tag: string) => tag; ${answer('[seen, new Row().constructor.name, <b />]')}`,
    'string,Row,b',
  ],
  [
    'typed/interop.ts',
    "the script obeys its package's type",
    `import marked from 'marked-default'; ${answer('[marked.default, require.main === module]')}`,
    'inner,true',
  ],
  [
    'children.ts',
    'fork and process.execPath run the file that they name',
    `import { execFileSync, fork } from 'node:child_process'; import { once } from 'node:events';
    const worker = process.env.SERVER + '/worker.cjs';
    const [forked] = await once(fork(worker, ['a', '--b'], { env: {}, execArgv: [] }), 'message');
    ${answer('[forked, String(execFileSync(process.execPath, [worker, "c"])).trim()]')}`,
    'a,--b true,c true',
  ],
  [
    'itself.ts',
    'a script may fork itself',
    `import { fork } from 'node:child_process'; import { once } from 'node:events';
    if (process.send) process.send('child ' + process.argv.slice(2));
    else ${answer('(await once(fork(process.argv[1], ["a.js"]), "message"))[0]')}`,
    'child a.js',
  ],
];

const ON_DISK = `import font from 'reads'; import load from 'computes'; import start from 'threads'; import loadForMe from 'for-caller';
  ${answer('[font, load("driver"), await start(), loadForMe("driver")]')}`;

/** Each way to read an upload or a body, as an expression that gives its bytes. */
const UPLOAD_READERS = {
  'bytes()': 'q.upload("f").bytes()',
  'stream()': 'Buffer.concat(await q.upload("f").stream().toArray())',
  'saveTo()': '(q.upload("f").saveTo(copy), fs.readFileSync(copy))',
  "a File's arrayBuffer()": 'q.formData().get("f").arrayBuffer()',
  "a File's stream()": 'new Response(q.formData().get("f").stream()).arrayBuffer()',
  "a File's slice()": 'q.formData().get("f").slice(0).arrayBuffer()',
  'a Blob made of a File': 'new Blob([q.formData().get("f")]).arrayBuffer()',
  'a Response made of FormData': '(await new Response(q.formData()).formData()).get("f").arrayBuffer()',
  bindForm: '(await bindForm(q, v.object({ f: v.file() }))).value.f.arrayBuffer()',
  'request()': '(await q.request().formData()).get("f").arrayBuffer()',
};
const BODY_READERS = {
  'body()': 'q.body()',
  'json()': 'JSON.stringify(q.json())',
  POSTDATA: 'q.param("POSTDATA")',
  'request()': 'q.request().arrayBuffer()',
};
const FORM_READERS = {
  'param()': 'q.param("a")',
  'paramBytes()': 'q.paramBytes("a")',
  'formData()': 'q.formData().get("a")',
};
const READERS = { uploads: UPLOAD_READERS, body: BODY_READERS, form: FORM_READERS };

const SENDERS = {
  sendFile: 'await q.sendFile(file)',
  print: 'q.print(q.header("a/b"), fs.readFileSync(file))',
  response: 'new Response(fs.readFileSync(file), { headers: { "content-type": "a/b" } })',
  stream: 'new Response(Readable.toWeb(fs.createReadStream(file)), { headers: { "content-type": "a/b" } })',
};

const table = (entries, wrap) =>
  Object.entries(entries).map(([name, code]) => `${JSON.stringify(name)}: ${wrap(code)}`);

const BODIES = `import fs from 'node:fs'; import { createHash } from 'node:crypto'; import { Readable } from 'node:stream';
import { Query } from 'cgi-simple'; import { bindForm } from 'cgi-simple/forms'; import { handle } from 'cgi-simple/host';
const v = await import('zod');
const { READ, SEND, HOSTED, FILE: file, SERVER } = process.env, copy = SERVER + '/copy-' + process.pid;
async function script(q) {
  if (SEND) return { ${table(SENDERS, (code) => `async () => ${code}`)} }[SEND]();
  const readers = { ${table(READERS, (readers) => `{ ${table(readers, (code) => `async () => ${code}`)} }`)} }[READ];
  const digests = {};
  for (const [name, read] of Object.entries(readers)) {
    const bytes = Buffer.from(await read());
    digests[name] = bytes.length + ' ' + createHash('md5').update(bytes).digest('hex');
  }
  q.sendJson(digests);
}
const options = { uploads: true, postMax: -1 };
await (HOSTED ? handle(script, options) : script(Query.fromEnv(options)));`;

const cwd = project({
  'package.json': '{}',
  ...Object.fromEntries(Object.entries(PACKAGES).map(([name, text]) => [`node_modules/${name}`, text])),
  ...MODULES,
  ...Object.fromEntries(SCRIPTS.map(([file, , source]) => [`src/${file}`, source])),
  'src/bodies.ts': BODIES,
  'src/on-disk.ts': ON_DISK,
  'src/url.ts': `import { Query } from 'cgi-simple'; ${answer('new Query().url()')}`,
});
fs.symlinkSync(`${root}/node_modules/zod`, `${cwd}/node_modules/zod`);

const EXTERNAL = ['computes', 'for-caller', 'reads', 'threads'].flatMap((name) => ['--external', name]);
const build = (folder, ...args) => runCli(['build', ...args, '--out-dir', folder], { cwd });
const built = (folder) => (file) => [`${server}/${folder}/${path.parse(file).name}.cgi`];
const WAYS = [
  [
    'from its source',
    [],
    (file) => [process.execPath, '--require', `${cwd}/node_modules/cgi-simple/dist/register.js`, `${cwd}/src/${file}`],
  ],
  ['built for Node', [], built('node')],
  ['built for Node, on Node 24', [node24], built('node'), { PATH: path.dirname(node24) }],
  ['built standalone', [bun], built('alone'), { PATH: '/nonexistent' }],
];

before(async () => {
  const files = [...SCRIPTS.map(([file]) => file), 'bodies.ts', 'url.ts', 'on-disk.ts'].map((file) => `src/${file}`);
  const alone = which(bun) ? [build(`${server}/alone`, ...files, ...EXTERNAL, '--standalone')] : [];
  const forNode = [build(`${server}/node`, ...files.slice(0, -1)), build(`${server}/node`, files.at(-1), ...EXTERNAL)];
  for (const { status, stderr } of await Promise.all([...alone, ...forNode]))
    assert.deepEqual([stderr, status], ['', 0]);
  for (const name of ['computes', 'driver', 'for-caller', 'reads', 'reads-inner', 'threads'])
    fs.cpSync(`${cwd}/node_modules/${name}`, `${server}/node_modules/${name}`, { recursive: true });
});

it('build names each package that looks on the disk, and the flag that mends it', async () => {
  const { stderr } = await build(tempFolder(), 'src/on-disk.ts');
  assert.deepEqual(stderr.match(/(?<=--external ).*/g).sort(), ['computes', 'reads', 'threads']);
  assert.match(
    stderr,
    /node_modules\/reads-inner\/index\.js:1:\d+: warning: reads-inner, which reads uses, looks for files/,
  );
});

for (const [way, programs, commandOf, variables] of WAYS) {
  describe(`a script ${way}`, { ...needs(...programs), concurrency: 2 }, () => {
    async function bodyOf(file, env, input) {
      const [program, ...args] = commandOf(file);
      const request = { REQUEST_METHOD: 'GET', SERVER: server, ...variables, ...env };
      const { status, stderr, bytes } = await run(program, args, { cwd: '/', env: request, input });
      assert.deepEqual([stderr, status], ['', 0]);
      return bytes.subarray(bytes.indexOf('\r\n\r\n') + 4);
    }

    for (const [file, title, , expected] of SCRIPTS)
      it(title, async () => assert.equal(String(await bodyOf(file)), `${expected}\n`));

    it('a package that was left out reads its files, computes a require, starts a worker and finds its caller', async () => {
      assert.equal(String(await bodyOf('on-disk.ts')), 'font,driver,thread,driver\n');
    });

    async function reads(READ, type, body, expected, HOSTED = '') {
      const digests = JSON.parse(
        await bodyOf('bodies.ts', { ...postVariables(type, body.length), READ, HOSTED }, body),
      );
      assert.deepEqual(digests, Object.fromEntries(Object.keys(READERS[READ]).map((name) => [name, digest(expected)])));
    }

    // Input and uploads are read 256 KiB at a time, and a File reads late past 1 MiB.
    for (const [size, hosted] of [[1], [256 * KiB + 1], [1024 * KiB], [1024 * KiB + 1], [1024 * KiB + 1, 'hosted']]) {
      it(`reads an upload of ${size} bytes in every way${hosted ? ', under handle' : ''}`, () => {
        const bytes = randomBytes(size);
        const body = multipart(['name="before"; filename="b"', ''], ['name="f"; filename="f.bin"', bytes]);
        return reads('uploads', MULTIPART, body, bytes, hosted);
      });
    }

    for (const size of [10, 256 * KiB + 1]) {
      it(`reads a body and a form of ${size} bytes in every way`, async () => {
        const text = randomBytes(size)
          .toString('hex')
          .slice(0, size - 2);
        await reads('body', 'application/json', Buffer.from(`"${text}"`), Buffer.from(`"${text}"`));
        await reads('form', FORM, Buffer.from(`a=${text}`), Buffer.from(text));
      });
    }

    // A host gathers 64 KiB of output, and a file is sent 256 KiB at a time.
    for (const size of [60 * KiB, 512 * KiB + 1]) {
      it(`sends a file of ${size} bytes in every way`, async () => {
        const bytes = randomBytes(size);
        const FILE = `${writeFiles(tempFolder(), { 'a.bin': bytes })}/a.bin`;
        for (const [SEND, HOSTED] of [
          ['sendFile', ''],
          ['print', ''],
          ...Object.keys(SENDERS).map((name) => [name, 'hosted']),
        ])
          assert.equal(digest(await bodyOf('bodies.ts', { SEND, HOSTED, FILE })), digest(bytes), `${SEND} ${HOSTED}`);
      });
    }
  });
}

it(
  "a built script keeps the port under the docs' fcgiwrap recipe",
  needs('nginx', 'spawn-fcgi', 'fcgiwrap', bun),
  async (t) => {
    const socket = `${cwd}/data/fcgiwrap.sock`;
    const worker = await startServer(
      which('spawn-fcgi'),
      ['-n', '-s', socket, '-M', '0666', '--', which('fcgiwrap')],
      socket,
    );
    t.after(worker.stop);
    const recipe = documented('docs/hosts.md', 'nginx', 'fcgiwrap', { '/run/fcgiwrap.socket': socket });
    const nginx = await startNginx(server, { config: /^ *location[^]*(?=^\})/m.exec(recipe)[0] });
    t.after(nginx.stop);
    for (const url of [`${nginx.url}/node/url.cgi`, `${nginx.url}/alone/url.cgi`])
      assert.equal((await ask(url)).text, `${url}\n`);
  },
);
