import { chmodSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, statSync } from 'node:fs';
import { constants } from 'node:os';
import { join, resolve } from 'node:path';
import { withPath } from '../../../lib/errors';
import { isBuiltForNode, programOfLauncher } from '../../programs/built-file';
import { startOf } from '../../programs/start';

/** Throws if a build would take the place of a script that someone wrote, such as the Perl that it is a port of. */
export function checkReplaceable(file: string, force: boolean): void {
  const old = statSync(file, { throwIfNoEntry: false });
  if (old === undefined) return;
  if (!old.isFile()) throw new Error(`${file}: not a file`);
  const start = startOf(file);
  if (!force && start.startsWith('#!') && !isBuiltForNode(start) && !programOfLauncher(start))
    throw new Error(`${file} is a script that build did not write; move it away, or replace it with --force`);
}

/** A new private folder, which is removed when the command ends, also by Ctrl-C. */
export function scratchFolder(prefix: string): string {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const)
    process.once(signal, () => process.exit(128 + constants.signals[signal]));
  const folder = mkdtempSync(prefix);
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** The standalone programs that the launchers in a folder start. */
function programsInUse(outDir: string): Set<string> {
  const files = readdirSync(outDir, { withFileTypes: true }).filter(
    (file) => file.isFile() && file.name.endsWith('.cgi'),
  );
  return new Set(
    files.flatMap(({ name }) => {
      try {
        return programOfLauncher(startOf(join(outDir, name))) ?? [];
      } catch {
        // We can read each file that we wrote.
        return [];
      }
    }),
  );
}

/**
 * Has `write` make the named files in a private folder, and only then renames each into `outDir`, in order. A request
 * gets the old program or the new one, and one that is running keeps its own. Gives the programs that it removed,
 * because no launcher starts them any more.
 */
export async function install(
  outDir: string,
  names: string[],
  write: (folder: string) => Promise<void> | void,
): Promise<string[]> {
  // Whatever the umask: suEXEC refuses a file or a folder that others can write to.
  mkdirSync(outDir, { recursive: true, mode: 0o755 });
  const folder = scratchFolder(resolve(outDir, '.build-'));
  try {
    await write(folder);
  } catch (error) {
    throw withPath(error, outDir);
  }
  const usedBefore = programsInUse(outDir);
  for (const name of names) chmodSync(join(folder, name), 0o755);
  for (const name of names) renameSync(join(folder, name), join(outDir, name));
  const usedNow = programsInUse(outDir);
  const unused = [...usedBefore].filter((name) => !usedNow.has(name)).map((name) => join(outDir, name));
  for (const file of unused) rmSync(file, { force: true });
  return unused;
}
