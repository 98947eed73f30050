// Node has no flock(2). A lock belongs to the open file, not to a process, so a short-lived child can take it on a
// descriptor that it inherits. It is ours until we close that descriptor, or die.
import type { SpawnSyncReturns, StdioOptions } from 'node:child_process';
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

type Outcome = Pick<SpawnSyncReturns<unknown>, 'status' | 'signal' | 'error'> & { stderr: Buffer | string | null };

/** True when the lock is held, and false when the program is missing. */
function judge({ status, signal, error, stderr }: Outcome, timeout: number): boolean {
  if (errorCode(error) === 'ENOENT') return false;
  if (status === 0) return true;
  if (signal) throw new Error(`Another process held the file's lock for more than ${timeout} ms`);
  throw new Error(`Cannot lock the file: ${error?.message ?? String(stderr).trim()}`, { cause: error });
}

const noLocker = (): Error => new Error('Locking a file needs the program flock or perl');

/** Waits up to `timeout` milliseconds for flock(2) on a descriptor. Closing the descriptor unlocks it. */
export function flockSync(fd: number, kind: LockKind, timeout: number): void {
  const { spawnSync } = require('node:child_process') as typeof import('node:child_process');
  const options = { ...spawnOptions(fd), timeout };
  if (!lockers(kind).some(([program, args]) => judge(spawnSync(program, args, options), timeout))) throw noLocker();
}

/** Like `flockSync`, but other requests go on while it waits. */
export async function flock(fd: number, kind: LockKind, timeout: number): Promise<void> {
  const { spawn } = require('node:child_process') as typeof import('node:child_process');
  for (const [program, args] of lockers(kind)) {
    const outcome = await new Promise<Outcome>((resolve) => {
      let stderr = '';
      const child = spawn(program, args, spawnOptions(fd));
      const timer = setTimeout(() => child.kill(), timeout);
      const finish = (result: Omit<Outcome, 'stderr'>): void => {
        clearTimeout(timer);
        resolve({ ...result, stderr });
      };
      child.stderr?.on('data', (chunk: Buffer) => (stderr += chunk.toString()));
      child.on('error', (error) => finish({ status: null, signal: null, error }));
      child.on('close', (status, signal) => finish({ status, signal }));
    });
    if (judge(outcome, timeout)) return;
  }
  throw noLocker();
}
