import { spawnSync } from 'node:child_process';
import { chmodSync, chownSync, lstatSync, mkdirSync, realpathSync, statSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { errorCode } from '../../../lib/errors';

export function userId(name: string): number {
  const { status, stdout } = spawnSync('id', ['-u', '--', name], { encoding: 'utf8' });
  if (status !== 0) throw new Error(`there is no user ${name}`);
  return Number(stdout);
}

/** Whoever can write above the socket can put their own in its place. Above the script too, they gain nothing by it. */
export function checkRunDir(runDir: string, script: string): void {
  const scriptPath = realpathSync(script);
  const first = realpathSync(runDir);
  for (let at = first; at === first || !scriptPath.startsWith(join(at, sep)); at = dirname(at)) {
    if (statSync(at).mode & 0o022)
      throw new Error(`other users can write to ${at}; --direct needs a --run-dir that they can't`);
    if (at === dirname(at)) return;
  }
}

/** Makes the socket's folder, for this user alone. */
export function makePrivateFolder(folder: string, uid: number): void {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const stats = lstatSync(folder);
  if (!stats.isDirectory()) throw new Error(`${folder} is not a folder`);
  try {
    if (stats.uid !== uid) chownSync(folder, uid, stats.gid);
    chmodSync(folder, 0o700);
  } catch (error) {
    throw errorCode(error) === 'EPERM' ? new Error(`only root can give ${folder} to another user`) : error;
  }
}
