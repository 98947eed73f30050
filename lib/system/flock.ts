// Node has no flock(2). A lock belongs to the open file, not to a process, so a short-lived child can take it on a
// descriptor that it inherits. It is ours until we close that descriptor, or die.
import type { SpawnSyncReturns, StdioOptions } from 'node:child_process';
import { fstatSync } from 'node:fs';
import { errorCode } from '../errors';

export type LockKind = 'shared' | 'exclusive';

/** util-linux has the first. Perl is the fallback, as the lock is wanted where Perl scripts run. */
function lockers(kind: LockKind): [string, string[]][] {
  const operation = kind === 'shared' ? 1 : 2;
  return [
    ['flock', [kind === 'shared' ? '-s' : '-x', '0']],
    ['perl', ['-e', `flock(STDIN, ${operation}) or die "$!\\n"`]],
  ];
}

function spawnOptions(fd: number): { stdio: StdioOptions; env: NodeJS.ProcessEnv } {
  // Web servers often give a script no PATH.
  const PATH = [process.env.PATH, '/usr/bin', '/bin'].filter(Boolean).join(':');
  return { stdio: [fd, 'ignore', 'pipe'], env: { PATH } };
}

type LockerExit = Pick<SpawnSyncReturns<unknown>, 'status' | 'signal' | 'error'> & { stderr: Buffer | string | null };

const NO_PROCESS =
  'Cannot lock the file: that takes one more process, and the limit on processes is reached; ' +
  'raise RLimitNPROC or ulimit -u';

const heldTooLong = (timeout: number): Error =>
  new Error(`Another process held the file's lock for more than ${timeout} ms`);

/** True when the lock is held, and false when the program is missing. */
function judge({ status, signal, error, stderr }: LockerExit, timeout: number): boolean {
  if (errorCode(error) === 'ENOENT') return false;
  if (status === 0) return true;
  if (signal) throw heldTooLong(timeout);
  if (errorCode(error) === 'EAGAIN') throw new Error(NO_PROCESS, { cause: error });
  throw new Error(`Cannot lock the file: ${error?.message ?? String(stderr).trim()}`, { cause: error });
}

const noLocker = (): Error => new Error('Locking a file needs the program flock or perl: install one of them');

/** Waits up to `timeout` milliseconds (0 for no limit) for flock(2). Closing the descriptor unlocks it. */
export function flockSync(fd: number, kind: LockKind, timeout: number): void {
  const { spawnSync } = require('node:child_process') as typeof import('node:child_process');
  const options = { ...spawnOptions(fd), timeout };
  if (!lockers(kind).some(([program, args]) => judge(spawnSync(program, args, options), timeout))) throw noLocker();
}

function runLocker(program: string, args: string[], fd: number, signal: AbortSignal): Promise<LockerExit> {
  const { spawn } = require('node:child_process') as typeof import('node:child_process');
  return new Promise<LockerExit>((resolve, reject) => {
    let stderr = '';
    const child = spawn(program, args, spawnOptions(fd));
    signal.addEventListener('abort', () => child.kill());
    child.stderr?.on('data', (chunk: Buffer) => (stderr += chunk.toString()));
    child.on('error', reject).on('close', (status, signal) => resolve({ status, signal, stderr }));
  }).catch((error: Error) => ({ status: null, signal: null, stderr: null, error }));
}

/** The last in line for each file and kind of lock. They take turns, so that a hundred who wait need one child. */
const lines = new Map<string, Promise<unknown>>();

/** Like `flockSync`, but other requests go on while it waits. */
export async function flock(fd: number, kind: LockKind, timeout: number): Promise<void> {
  const { dev, ino } = fstatSync(fd);
  const key = `${dev} ${ino} ${kind}`;
  const patience = new AbortController();
  const timer = timeout > 0 ? setTimeout(() => patience.abort(), timeout) : undefined;
  const ahead = lines.get(key);

  const take = async (): Promise<void> => {
    await Promise.race([ahead, new Promise((resolve) => patience.signal.addEventListener('abort', resolve))]);
    for (const [program, args] of lockers(kind)) {
      if (patience.signal.aborted) throw heldTooLong(timeout);
      if (judge(await runLocker(program, args, fd, patience.signal), timeout)) return;
    }
    throw noLocker();
  };
  const taken = take().finally(() => clearTimeout(timer));
  const done: Promise<unknown> = Promise.allSettled([ahead, taken]).then(
    () => lines.get(key) === done && lines.delete(key),
  );
  lines.set(key, done);
  return taken;
}
