// A FastCGI client written from the specification, apart from the code under test.
import { once } from 'node:events';
import net from 'node:net';
import { until } from './processes.mjs';

export const TYPES = { begin: 1, abort: 2, end: 3, params: 4, stdin: 5, stdout: 6, stderr: 7, getValues: 9 };

export function record(type, id, content = '', padding = 0) {
  const bytes = Buffer.from(content);
  const header = Buffer.from([1, type, id >> 8, id, bytes.length >> 8, bytes.length, padding, 0]);
  return Buffer.concat([header, bytes, Buffer.alloc(padding)]);
}

export function pairs(variables) {
  const length = ({ length: n }) => Buffer.from(n < 128 ? [n] : [(n >> 24) | 128, n >> 16, n >> 8, n]);
  const entries = (Array.isArray(variables) ? variables : Object.entries(variables)).map((pair) =>
    pair.map((part) => Buffer.from(part)),
  );
  return Buffer.concat(entries.flatMap(([name, value]) => [length(name), length(value), name, value]));
}

/** The records of a stream, without its end. */
export function stream(type, id, content, size = 65_535) {
  const bytes = Buffer.from(content);
  return Array.from({ length: Math.ceil(bytes.length / size) }, (_, i) =>
    record(type, id, bytes.subarray(i * size, (i + 1) * size), i % 8),
  );
}

export const begin = (id, { keep = true, role = 1 } = {}) =>
  record(TYPES.begin, id, [0, role, keep ? 1 : 0, 0, 0, 0, 0, 0]);

/** The records of a whole request, or with `unfinished`, of one whose body never ends. */
export function request(id, variables, { body = '', unfinished, size, ...flags } = {}) {
  return Buffer.concat([
    begin(id, flags),
    ...stream(TYPES.params, id, pairs(variables), size),
    record(TYPES.params, id),
    ...stream(TYPES.stdin, id, body, size),
    ...(unfinished ? [] : [record(TYPES.stdin, id)]),
  ]);
}

/** `response(id)` waits for a request's end, and gives { stdout, stderr, appStatus, protocolStatus }. */
export async function connect(address) {
  const socket = net.connect(
    typeof address === 'string' ? { path: address } : { port: address.port, host: '127.0.0.1', noDelay: true },
  );
  await once(socket, 'connect');
  const management = [];
  const requests = new Map();
  const slot = (id) => {
    if (!requests.has(id)) {
      const entry = { stdout: [], stderr: [] };
      entry.promise = new Promise((resolve) => (entry.resolve = resolve));
      requests.set(id, entry);
    }
    return requests.get(id);
  };
  const take = (type, id, content) => {
    if (id === 0) return management.push({ type, content });
    const entry = slot(id);
    if (type !== TYPES.end) return entry[type === TYPES.stdout ? 'stdout' : 'stderr'].push(content);
    const [stdout, stderr] = [entry.stdout, entry.stderr].map((chunks) => Buffer.concat(chunks).toString());
    entry.resolve({ stdout, stderr, appStatus: content.readUInt32BE(0), protocolStatus: content[4] });
  };
  let rest = Buffer.alloc(0);
  socket.on('error', () => {});
  socket.on('data', (chunk) => {
    rest = Buffer.concat([rest, chunk]);
    while (rest.length >= 8 && rest.length >= 8 + rest.readUInt16BE(4) + rest[6]) {
      take(rest[1], rest.readUInt16BE(2), rest.subarray(8, 8 + rest.readUInt16BE(4)));
      rest = rest.subarray(8 + rest.readUInt16BE(4) + rest[6]);
    }
  });
  const closed = new Promise((resolve) => socket.on('close', resolve));
  void closed.then(() => requests.forEach((entry) => entry.resolve('closed')));
  return {
    socket,
    closed,
    send: (...records) => socket.write(Buffer.concat(records)),
    response: (id) =>
      socket.closed && !requests.has(id)
        ? Promise.resolve('closed')
        : slot(id).promise.finally(() => requests.delete(id)),
    management: () => until(() => management.shift(), 'a management record'),
  };
}
