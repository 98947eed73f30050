// Shows a script other files than the real ones at some paths, in a mount namespace that no other process sees.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, realpathSync } from 'node:fs';
import type { Socket } from 'node:net';
import { dirname } from 'node:path';

export const SENDMAIL_PATHS = ['/usr/sbin/sendmail', '/usr/lib/sendmail'];

/** The arguments of `mount`, and whether the namespace is of any use without it. */
export interface Mount {
  args: string[];
  isOptional?: boolean;
}

export const bindMount = (from: string, to: string): Mount => ({ args: ['--bind', from, to] });

/** Where the system has no sendmail, ours is laid over its folder. If that fails, still nothing can be delivered. */
export const sendmailMounts = (sendmail: string): Mount[] =>
  SENDMAIL_PATHS.filter((path) => existsSync(dirname(path))).map((path) => {
    if (existsSync(path)) return bindMount(sendmail, path);
    const folder = realpathSync(dirname(path));
    return {
      args: ['-t', 'overlay', '-o', `lowerdir=${dirname(sendmail)}:${folder}`, 'overlay', folder],
      isOptional: true,
    };
  });

/** The flags of `unshare` and of `nsenter`. The first two leave the script the user and the rights that it has. */
const WAYS = [
  ['-m', '-m'],
  ['-cm --keep-caps', '-U -m --preserve-credentials'],
  ['-rm', '-U -m --preserve-credentials'],
] as const;

const quoted = (word: string): string => `'${word.replaceAll("'", "'\\''")}'`;

/**
 * Gives what to put before a command to run it with these mounts, or undefined if the system doesn't allow that.
 * A waiting shell keeps the namespace, which is cheaper to enter than to make. It ends when we do.
 */
export async function privateMounts(mounts: Mount[]): Promise<string[] | undefined> {
  const steps = mounts.map(
    ({ args, isOptional }) => `mount -n ${args.map(quoted).join(' ')} || ${isOptional ? ':' : 'exit'}`,
  );
  for (const [make, enter] of WAYS) {
    const args = [...make.split(' '), '/bin/sh', '-c', [...steps, 'echo ready', 'read -r _'].join('\n')];
    const keeper = spawn('unshare', args, { cwd: '/', detached: true, stdio: ['pipe', 'pipe', 'ignore'] });
    const isReady = await Promise.race([
      once(keeper.stdout, 'data').then(() => true),
      once(keeper, 'close').then(() => false),
    ]).catch(() => false);
    const flags = ['-t', String(keeper.pid), ...enter.split(' ')];
    if (isReady && spawnSync('nsenter', [...flags, '/bin/sh', '-c', ':']).status === 0) {
      for (const handle of [keeper, keeper.stdin as Socket, keeper.stdout as Socket]) handle.unref();
      return ['nsenter', ...flags];
    }
    keeper.stdin.destroy();
  }
  return undefined;
}
