import { chmodSync, mkdirSync, mkdtempSync, renameSync, rmSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { isBuiltForNode } from '../../programs/built-file';
import { startOf } from '../../programs/start';

/** Throws if a build would take the place of a script that someone wrote, such as the Perl that it is a port of. */
export function checkReplaceable(file: string, force: boolean): void {
  const old = statSync(file, { throwIfNoEntry: false });
  if (old === undefined) return;
  if (!old.isFile()) throw new Error(`${file}: not a file`);
  const start = startOf(file);
  if (!force && start.startsWith('#!') && !isBuiltForNode(start))
    throw new Error(`${file} is a script that build did not write; move it away, or replace it with --force`);
}

/**
 * Has `write` make the named files in a private folder, and only then renames each into `outDir`. A request gets the
 * old program or the new one, and one that is running keeps its own.
 */
export function install(outDir: string, names: string[], write: (folder: string) => void): void {
  mkdirSync(outDir, { recursive: true });
  const folder = mkdtempSync(resolve(outDir, '.build-'));
  try {
    write(folder);
    // Whatever the umask: the server's user must run it, and suEXEC refuses a file that others can write to.
    for (const name of names) chmodSync(join(folder, name), 0o755);
    for (const name of names) renameSync(join(folder, name), join(outDir, name));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
