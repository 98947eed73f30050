import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { connect, record, request, TYPES } from '../support/fastcgi.mjs';
import { project, tempFolder } from '../support/files.mjs';
import { multipart } from '../support/http.mjs';
import { startServer, until } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';

const SERVER = `const standard = require('cgi-simple/standard');
  require('cgi-simple/host').listenFastCGI(async (q) => {
    if (q.urlParam('heap')) { gc(); gc(); const m = process.memoryUsage(); return q.print(q.header(), m.heapUsed + m.external); }
    if (q.urlParam('wait')) await new Promise(setImmediate);
    if (q.urlParam('throw')) throw new Error('expected');
    q.print(q.header(), [standard.param('n'), q.cookie('n'), q.upload('f')?.text().trim()].filter(Boolean).join());
  }, { path: process.argv[2], uploads: true });`;

const MULTIPART = { REQUEST_METHOD: 'POST', CONTENT_TYPE: 'multipart/form-data; boundary=XyZ' };
const upload = (n) => multipart(['name="n"', n], ['name="f"; filename="a"', n.padEnd(2000)]);
const sized = (variables, body) => ({ ...variables, CONTENT_LENGTH: String(body.length) });
const bodyOf = ({ stdout }) => stdout.split('\r\n\r\n')[1];

async function exchange(client, id, variables, options) {
  client.send(request(id, variables, options));
  return client.response(id);
}

const kinds = [
  async (client, id, n) => {
    const response = await exchange(client, id, {
      REQUEST_METHOD: 'GET',
      QUERY_STRING: `wait=1&n=${n}`,
      HTTP_COOKIE: `n=${n}`,
    });
    assert.equal(bodyOf(response), `${n},${n}`);
  },
  async (client, id, n) => {
    const variables = sized({ REQUEST_METHOD: 'POST', CONTENT_TYPE: 'application/x-www-form-urlencoded' }, `n=${n}`);
    assert.equal(bodyOf(await exchange(client, id, variables, { body: `n=${n}` })), n);
  },
  async (client, id, n) => {
    const variables = sized({ ...MULTIPART, QUERY_STRING: 'wait=1' }, upload(n));
    assert.equal(bodyOf(await exchange(client, id, variables, { body: upload(n) })), `${n},${n}`);
  },
  async (client, id, n) => {
    client.send(
      request(id, sized(MULTIPART, upload(n)), { body: upload(n).subarray(0, 1000), unfinished: true }),
      record(TYPES.abort, id),
    );
    assert.equal((await client.response(id)).stdout, '');
  },
  async (_, id, n, path) => {
    const dropped = await connect(path);
    dropped.socket.end(
      request(id, sized(MULTIPART, upload(n)), { body: upload(n).subarray(0, 1000), unfinished: true }),
    );
    await dropped.closed;
  },
  async (client, id, n) => {
    const response = await exchange(client, id, sized({ ...MULTIPART, QUERY_STRING: 'throw=1' }, upload(n)), {
      body: upload(n),
    });
    assert.match(response.stdout, /^Status: 500 /);
  },
  async (client, id, n) => {
    const body = upload(n).subarray(0, 1000);
    assert.match((await exchange(client, id, sized(MULTIPART, body), { body })).stdout, /^Status: 400 /);
  },
];
const MIX = [0, 1, 0, 1, 2, 0, 1, 3, 0, 1, 0, 1, 4, 0, 1, 5, 0, 1, 6];

test('100,000 mixed requests leave descriptors, temporary files and memory flat', needs('/proc/self/fd'), async (t) => {
  const [folder, temporary] = [project({ 'server.cjs': SERVER }), tempFolder()];
  const path = `${folder}/data/s`;
  const server = await startServer(process.execPath, ['--expose-gc', `${folder}/server.cjs`, path], path, {
    env: { TMPDIR: temporary },
  });
  const clients = await Promise.all([1, 2, 3, 4].map(() => connect(path)));
  t.after(server.stop);

  let sent = 0;
  async function sendUpTo(total) {
    const work = async (client, id) => {
      for (let n; (n = sent) < total;) await kinds[MIX[sent++ % MIX.length]](client, id, `v${n}`, path);
    };
    await Promise.all(clients.flatMap((client) => [1, 2, 3, 4, 5, 6, 7, 8].map((id) => work(client, id))));
  }
  const descriptors = () => fs.readdirSync(`/proc/${server.child.pid}/fd`).length;
  const heap = async () =>
    Number(bodyOf(await exchange(clients[0], 1, { REQUEST_METHOD: 'GET', QUERY_STRING: 'heap=1' })));

  // Counted before any load, and without a garbage collection that could close what was leaked.
  // An answer on each connection shows that the server has accepted them all.
  for (const client of clients) await kinds[2](client, 1, 'first');
  const open = descriptors();
  await sendUpTo(10_000);
  const before = await heap();
  await sendUpTo(100_000);
  await until(() => descriptors() <= open, `the descriptors to come back to ${open}`, 5);
  const after = await heap();
  t.diagnostic(`descriptors ${open} to ${descriptors()}; heap ${before} to ${after} bytes`);
  assert.ok(after - before < 1_000_000, `grew by ${after - before} bytes`);
  assert.deepEqual(fs.readdirSync(temporary), []);
});
