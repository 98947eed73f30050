import { createRequire } from 'node:module';
import { dirname } from 'node:path';

/** The folder of a package, as the file `from` would find it. */
export function installedFolder(name: string, from: string): string | undefined {
  try {
    return dirname(createRequire(from).resolve(`${name}/package.json`));
  } catch {
    return undefined;
  }
}
