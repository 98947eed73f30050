// Whatever text a script puts in a header, each host sends the bytes that plain CGI would.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { test } from 'node:test';
import { listenFastCGI, toFetchHandler, toNodeListener } from 'cgi-simple/host';
import compression from 'compression';
import express from 'express';
import fc from 'fast-check';
import { connect, request } from '../support/fastcgi.mjs';

const NAMES = ['Content-disposition', 'Set-cookie', 'Etag', 'Link', 'Content-language', 'Www-authenticate', 'X-note'];

// The low bytes of these are CR, LF, NUL and a colon.
const awkward = fc.constantFrom(
  '\u010d\u010a',
  '\u0d0d\u0a0aX-Extra\u013a 1',
  '\u0100',
  'č',
  'à',
  '\x85',
  '\u2028',
  '🍵',
);
const text = fc
  .array(fc.oneof(awkward, fc.string({ unit: 'binary', maxLength: 4 })), { maxLength: 6 })
  .map((pieces) => `a${pieces.join('').replace(/[\0-\x1f\x7f]/g, '')}z`);
const plans = fc.record({
  text,
  method: fc.constantFrom('GET', 'HEAD'),
  status: fc.constantFrom(200, 204, 404),
  length: fc.constantFrom('none', 'first', 'last'),
  flush: fc.constantFrom('never', 'before the body', 'after it'),
});

let plan;
async function script(q) {
  const length = (where) => (plan.length === where ? 'Content-Length: 4\r\n' : '');
  const lines = NAMES.map((name) => `${name}: ${plan.text}\r\n`).join('');
  q.print(
    `Status: ${plan.status} ${plan.text}\r\n${length('first')}${lines}Content-Type: text/plain\r\n${length('last')}\r\n`,
  );
  if (plan.flush === 'before the body') await q.flush();
  q.print('body');
  if (plan.flush === 'after it') await q.flush();
}

async function onTheWire(t, listener) {
  const server = http.createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  t.after(() => server.close());
  return async () => {
    const socket = net.connect(server.address().port, '127.0.0.1');
    socket.write(`${plan.method} / HTTP/1.1\r\nHost: x\r\nAccept-Encoding: gzip\r\nConnection: close\r\n\r\n`);
    return Buffer.concat(await socket.toArray()).toString();
  };
}

const hosts = {
  'node:http': (t) => onTheWire(t, toNodeListener(script)),
  'Express with compression': (t) => onTheWire(t, express().use(compression({ threshold: 0 }), toNodeListener(script))),
  async FastCGI(t) {
    const server = await listenFastCGI(script, { port: 0, supervise: false });
    const client = await connect(server.address);
    t.after(() => (client.socket.destroy(), server.close()));
    return async () => (client.send(request(1, { REQUEST_METHOD: plan.method })), (await client.response(1)).stdout);
  },
  fetch: () => async () => {
    const { status, statusText, headers } = await toFetchHandler(script)(
      new Request('http://x/', { method: plan.method }),
    );
    const lines = [`Status: ${status} ${statusText}`, ...Array.from(headers, (field) => field.join(': '))];
    return Buffer.from(lines.join('\r\n'), 'latin1').toString();
  },
};

const OTHERS = /^(content-(type|length|encoding)|date|connection|transfer-encoding|vary|x-powered-by): /i;

for (const [name, start] of Object.entries(hosts)) {
  test(`${name} sends text from all of Unicode in every header as it was printed, and no other line`, async (t) => {
    const ask = await start(t);
    const property = fc.asyncProperty(plans, async (next) => {
      plan = next;
      const [first, ...lines] = (await ask()).split('\r\n\r\n')[0].split('\r\n');
      assert.equal(first.slice(first.indexOf(' ') + 1), `${plan.status} ${plan.text}`);
      assert.deepEqual(
        lines.flatMap((line) => (OTHERS.test(line) ? [] : line.replace(/^[^:]+/, (key) => key.toLowerCase()))).sort(),
        NAMES.map((key) => `${key.toLowerCase()}: ${plan.text}`).sort(),
      );
    });
    await fc.assert(property, { numRuns: 200, seed: 1 });
  });
}
