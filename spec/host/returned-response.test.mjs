import assert from 'node:assert/strict';
import { once } from 'node:events';
import http from 'node:http';
import { describe, it, test } from 'node:test';
import { toFetchHandler, toNodeListener } from 'cgi-simple/host';
import { root } from '../support/files.mjs';
import { open } from '../support/http.mjs';
import { run, until } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';
import { bun } from '../support/runtimes.mjs';

/** A script that sends one event and then nothing. */
function events(before = () => {}) {
  const state = { cancelled: false };
  state.script = async (q) => {
    state.signal = q.request().signal;
    await before(state);
    const start = (stream) => stream.enqueue(Buffer.from('data: hi\n\n'));
    return new Response(new ReadableStream({ start, cancel: () => void (state.cancelled = true) }));
  };
  return state;
}

describe('an idle stream is cancelled, and the signal aborts, when the client leaves', () => {
  async function ended(state) {
    await until(() => state.cancelled, 'the stream to be cancelled', 10);
    assert.equal(state.signal.aborted, true);
  }

  it('a Node server', async (t) => {
    const state = events();
    const server = http.createServer(toNodeListener(state.script)).listen(0, '127.0.0.1');
    await once(server, 'listening');
    t.after(() => server.close());
    const response = await open(`http://127.0.0.1:${server.address().port}`);
    assert.deepEqual([state.cancelled, state.signal.aborted], [false, false]);
    response.destroy();
    await ended(state);
  });

  it('a fetch handler', async () => {
    const state = events();
    await (await toFetchHandler(state.script)(new Request('http://localhost/'))).body.cancel();
    await ended(state);
  });

  it('before the script has returned', async () => {
    const client = new AbortController();
    const state = events(() => client.abort());
    await assert.rejects(toFetchHandler(state.script)(new Request('http://localhost/', { signal: client.signal })));
    await ended(state);
  });
});

for (const [name, runtime] of [
  ['Node', process.execPath],
  ['Bun', bun],
]) {
  test(
    `on ${name}, a fetched Response keeps its Content-Encoding just where it is still encoded`,
    needs(runtime),
    async () => {
      const code = `const { gzipSync, brotliCompressSync } = require('zlib');
      const gzip = gzipSync('hello');
      const bodies = { gzip, 'X-GZIP': gzip, compress: gzip, 'gzip, other': gzip, 'identity, gzip': gzip,
        'gzip, br': brotliCompressSync(gzip), zstd: Buffer.from('28b52ffd200529000068656c6c6f', 'hex') };
      const server = require('http').createServer(({ headers: { coding } }, response) =>
        response.setHeader('content-encoding', coding).end(bodies[coding]));
      server.listen(0, '127.0.0.1', async () => {
        for (const coding in bodies) {
          const script = () => fetch('http://127.0.0.1:' + server.address().port, { headers: { coding } });
          const answer = await require('./dist/host.js').toFetchHandler(script)(new Request('http://localhost/'));
          const expected = (await answer.text()) === 'hello' ? null : coding;
          console.log(coding, answer.status, answer.headers.get('content-encoding') === expected);
        }
        process.exit();
      });`;
      const { stdout, stderr } = await run(runtime, ['-e', code], { cwd: root });
      assert.match(stdout, /^(.* 200 true\n){7}$/, stdout + stderr);
    },
  );
}
