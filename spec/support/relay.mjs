import { once } from 'node:events';
import net from 'node:net';

/**
 * A relay to a server on loopback. After `dropAnswer(pattern, meanwhile)`, the next request that matches reaches the
 * server, and its answer is lost with the connection, once `meanwhile` has run.
 */
export async function startRelay(t, port) {
  let armed;
  const sockets = new Set();
  const relay = net.createServer((client) => {
    const server = net.connect(port, '127.0.0.1');
    const cut = () => [client, server].forEach((socket) => socket.destroy());
    let doomed;
    for (const socket of [client, server]) sockets.add(socket.setNoDelay().on('error', cut).on('close', cut));
    client.on('data', (chunk) => {
      if (armed?.pattern.test(chunk.toString('latin1'))) [doomed, armed] = [armed, undefined];
      server.write(chunk);
    });
    server.on('data', (chunk) => (doomed ? (doomed.done ??= doomed.meanwhile().finally(cut)) : client.write(chunk)));
  });
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  t.after(() => (relay.close(), sockets.forEach((socket) => socket.destroy())));
  return {
    port: relay.address().port,
    dropAnswer: (pattern, meanwhile = async () => {}) => void (armed = { pattern, meanwhile }),
    isArmed: () => armed !== undefined,
  };
}
