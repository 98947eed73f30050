// Real database servers, each with its own data in a temporary folder, on a loopback port.
// Each gives { port, stop(), restart() }. After a stop, `restart` brings it back with its data.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { tempFolder } from './files.mjs';
import { freePort, run, startServer, until } from './processes.mjs';
import { which } from './programs.mjs';

/** PostgreSQL and MariaDB refuse to run as root. */
function unprivileged() {
  const home = tempFolder();
  if (process.getuid?.() !== 0) return { cwd: home };
  const [uid, gid] = ['-u', '-g'].map((flag) => Number(execFileSync('id', [flag, 'nobody'])));
  fs.chownSync(home, uid, gid);
  return { cwd: home, uid, gid };
}

async function runChecked(program, args, options) {
  const { status, stdout, stderr } = await run(program, args, options);
  if (status !== 0) throw new Error(`${program} ended with status ${status}:\n${stdout}${stderr}`);
}

async function launch(program, args, port, { options, ready, signal = 'SIGTERM' }) {
  let server;
  async function restart() {
    server = await startServer(program, args, port, options);
    await until(() => ready.test(server.output()), `${program} to be ready`);
  }
  async function stop() {
    server.child.kill(signal);
    await server.exited;
    await server.stop();
  }
  await restart();
  return { port, stop, restart };
}

/** Debian keeps the server's programs off PATH. */
export function postgresProgram(name) {
  const versions = fs.existsSync('/usr/lib/postgresql') ? fs.readdirSync('/usr/lib/postgresql') : [];
  const found = versions.sort((a, b) => b - a).map((version) => which(`/usr/lib/postgresql/${version}/bin/${name}`));
  return found.find(Boolean) ?? which(name) ?? name;
}

/** The user `postgres` needs no password. */
export async function startPostgres() {
  const [options, port] = [unprivileged(), await freePort()];
  const data = path.join(options.cwd, 'data');
  const setUp = ['-D', data, '-U', 'postgres', '-A', 'trust', '-E', 'UTF8', '--no-sync'];
  await runChecked(postgresProgram('initdb'), setUp, options);
  const args = ['-D', data, '-h', '127.0.0.1', '-p', port, '-k', '', '-F'];
  // At SIGTERM it would wait for its clients to leave.
  return launch(postgresProgram('postgres'), args, port, { options, ready: /ready to accept/, signal: 'SIGINT' });
}

/** Any user may do anything, and there is a database `test`. */
export async function startMariadb() {
  const [options, port] = [unprivileged(), await freePort()];
  const home = options.cwd;
  fs.mkdirSync(path.join(home, 'data/test'), { recursive: true });
  if (options.uid)
    for (const part of ['data', 'data/test']) fs.chownSync(path.join(home, part), options.uid, options.gid);
  const args = [
    '--no-defaults',
    `--datadir=${home}/data`,
    `--tmpdir=${home}`,
    `--socket=${home}/socket`,
    '--bind-address=127.0.0.1',
    `--port=${port}`,
    '--skip-grant-tables',
    '--skip-name-resolve',
    '--innodb-log-file-size=8M',
    '--innodb-flush-log-at-trx-commit=2',
  ];
  return launch(which('mariadbd'), args, port, { options, ready: /ready for connections/ });
}

export async function startRedis() {
  const port = await freePort();
  const args = ['--bind', '127.0.0.1', '--port', port, '--dir', tempFolder(), '--save', '', '--appendonly', 'yes'];
  return launch(which('redis-server'), args, port, { ready: /Ready to accept/ });
}
