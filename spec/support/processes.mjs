import { spawn } from 'node:child_process';
import { once } from 'node:events';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { cli } from './files.mjs';

// Each server adds a listener that ends it with this process.
process.setMaxListeners(100);

/** Enough to run Node, and nothing that looks like a request. */
export const cleanEnv = { PATH: process.env.PATH };

/** Runs a program to its end. `bytes` is its standard output undecoded. */
export async function run(program, args, { input = '', env = {}, ...options } = {}) {
  const child = spawn(program, args, { env: { ...cleanEnv, ...env }, timeout: 300_000, ...options });
  const [out, err] = [[], []];
  child.stdout.on('data', (chunk) => out.push(chunk));
  child.stderr.on('data', (chunk) => err.push(chunk));
  child.stdin.on('error', () => {}).end(input);
  const [status, signal] = await once(child, 'close');
  const bytes = Buffer.concat(out);
  return { status, signal, bytes, stdout: bytes.toString(), stderr: Buffer.concat(err).toString() };
}

export const runNode = (args, options) => run(process.execPath, args, options);
export const runCli = (args, options) => runNode([cli, ...args], options);

/** Waits until `check` gives something, and gives that. */
export async function until(check, what, seconds = 60) {
  for (const deadline = Date.now() + seconds * 1000; Date.now() < deadline; await sleep(20)) {
    const result = await check();
    if (result) return result;
  }
  throw new Error(`Gave up waiting for ${what}`);
}

export async function freePort() {
  const server = net.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** Whether a loopback port or a socket's path takes connections. */
export function accepts(address) {
  return new Promise((resolve) => {
    const socket = typeof address === 'number' ? net.connect(address, '127.0.0.1') : net.connect(address);
    socket.on('error', () => resolve(false)).on('connect', () => resolve(Boolean(socket.destroy())));
  });
}

/** Starts a server in its own process group and waits until it listens at `address`, if given. `stop` ends the group. */
export async function startServer(program, args, address, { env = {}, ...options } = {}) {
  const stdio = ['ignore', 'pipe', 'pipe'];
  const child = spawn(program, args, { env: { ...cleanEnv, ...env }, stdio, detached: true, ...options });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  const exited = once(child, 'exit');
  const signal = (name) => {
    try {
      process.kill(-child.pid, name);
    } catch (error) {
      if (error.code !== 'ESRCH') throw error;
    }
  };
  const kill = () => signal('SIGKILL');
  process.on('exit', kill);
  const stop = async () => {
    signal('SIGTERM');
    await Promise.race([exited, sleep(10_000, undefined, { ref: false })]);
    kill();
    process.off('exit', kill);
    for (const stream of [child.stdout, child.stderr]) stream.destroy();
  };
  await until(() => {
    if (child.exitCode !== null) throw new Error(`${program} ended with status ${child.exitCode}:\n${output}`);
    return address === undefined || accepts(address);
  }, `${program} to listen`);
  return { child, exited, stop, output: () => output };
}
