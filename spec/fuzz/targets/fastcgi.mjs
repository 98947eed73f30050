import assert from 'node:assert/strict';
import { EventEmitter } from 'node:events';
import { createRequire } from 'node:module';
import { END_REQUEST, formatRecord, formatVariables, RecordReader, STDOUT } from '../../../lib/codec/fastcgi.ts';
import { pieces } from '../support.mjs';

// With import, tsx would give this file its own copy of the modules that hold state.
const require = createRequire(import.meta.url);
const { FastCgiConnection } = require('../../../lib/host/fastcgi/connection.ts');
const { serviceSettings } = require('../../../lib/host/fastcgi/service.ts');
const fs = require('node:fs');
const { scope } = require('../../../lib/request/scope.ts');

const record = (type, id, content = '') => formatRecord(type, id, Buffer.from(content));
const begin = (id, keep = 1) => record(1, id, [0, 1, keep, 0, 0, 0, 0, 0]);
const variables = (id, env) => Buffer.concat([record(4, id, formatVariables(Object.entries(env))), record(4, id)]);
const get = (id) =>
  Buffer.concat([begin(id), variables(id, { REQUEST_METHOD: 'GET', QUERY_STRING: 'a=1' }), record(5, id)]);
const POST = { REQUEST_METHOD: 'POST', CONTENT_TYPE: 'application/x-www-form-urlencoded' };

export const seeds = [
  get(1),
  Buffer.concat([
    begin(1, 0),
    variables(1, { ...POST, CONTENT_LENGTH: '3' }),
    get(2),
    record(5, 1, 'a=1'),
    record(5, 1),
  ]),
  Buffer.concat([record(9, 0, formatVariables([['FCGI_MPXS_CONNS', '']])), begin(1), variables(1, POST), record(2, 1)]),
];
export const words = [
  begin(1),
  begin(2),
  get(3),
  record(2, 1),
  record(4, 1),
  record(5, 1),
  record(5, 1, 'b=2'),
  record(77, 0),
  Buffer.of(0x80, 0, 0, 1),
];

const settings = serviceSettings((q) => q.print(q.header(), q.param().length), { timeout: 0, postMax: -1 });

/** Plays bytes into a connection, and gives what it wrote and logged. */
export function parse(bytes, random) {
  const [written, logged] = [[], []];
  const hangUp = () => void (socket.writable = false);
  const socket = Object.assign(new EventEmitter(), {
    writable: true,
    write: (chunk) => written.push(chunk),
    setTimeout() {},
    end: hangUp,
    destroy: () => hangUp(socket.removeAllListeners('data')),
  });
  scope.resident = true;
  const { writeSync } = fs;
  fs.writeSync = (fd, data, ...rest) =>
    fd === 2 ? (logged.push(String(data).slice(0, -1)), data.length) : writeSync(fd, data, ...rest);
  new FastCgiConnection(socket, settings);
  for (const piece of pieces(bytes, random)) socket.emit('data', piece);
  hangUp();
  socket.emit('close');
  fs.writeSync = writeSync;
  scope.resident = false;
  return { output: Buffer.concat(written), logged };
}

export function check(bytes, random) {
  const result = parse(bytes);
  assert.deepEqual(parse(bytes, random), result);
  for (const line of result.logged)
    assert.match(line, /connection: (the bytes are not|a name-value|a BEGIN|a request began)/);
  const answers = [];
  const reader = new RecordReader((type, id, content) => {
    if (type === STDOUT && content.length > 0) assert.match(content.toString(), /^(Content-Type:|Status: 4\d\d) /);
    answers.push(type === END_REQUEST ? `end ${content[4]}` : `${type} ${content.toString('latin1', 8, 11)}`);
  });
  reader.push(result.output);
  assert.ok(!reader.isMidRecord);
  return [...new Set(answers), ...result.logged].sort().join();
}

const fill =
  (unit, before = [], after = []) =>
  (size) =>
    Buffer.concat([...before, ...Array(Math.ceil(size / unit.length)).fill(unit), ...after]);

export const shapes = {
  'usual requests': fill(get(1)),
  'a body in one-byte records': fill(record(5, 1, 'a'), [begin(1), variables(1, POST)], [record(5, 1)]),
  'records for no request': fill(record(5, 9)),
  'one header repeated': fill(
    Buffer.concat([begin(1), record(4, 1, formatVariables(Array(3000).fill(['HTTP_A', 'x']))), record(4, 1)]),
  ),
};
