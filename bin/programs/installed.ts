import { existsSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

/**
 * The folder of a package, as the file `from` would find it. Node's own resolve() fails for a package that doesn't
 * export its package.json, and for a path with a backslash.
 */
export function installedFolder(name: string, from: string): string | undefined {
  const folders = (createRequire(from).resolve.paths(name) ?? []).map((folder) => join(folder, name));
  const found = folders.find((folder) => existsSync(join(folder, 'package.json')));
  return found && realpathSync(found);
}
