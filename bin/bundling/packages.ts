// What is known of an installed package from its files.
import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';

interface Manifest {
  name?: string;
  type?: string;
  dependencies?: Record<string, string>;
  gypfile?: unknown;
  napi?: unknown;
}

export const isInPackage = (file: string): boolean => /(^|[/\\])node_modules[/\\]/.test(file);

/** `pg` for `pg/lib/client`. */
export const packageName = (specifier: string): string => /^(@[^/]*\/)?[^/]*/.exec(specifier)![0];

/** The folder of the installed package that holds a file. */
export const packageFolder = (file: string): string | undefined =>
  /^(.*[/\\])?node_modules[/\\](@[^/\\]+[/\\])?[^/\\]+/.exec(file)?.[0];

/** The name of the installed package that holds a file. */
export const packageOf = (file: string): string | undefined => packageFolder(file)?.split(/.*node_modules./)[1];

export function readManifest(folder: string): Manifest | undefined {
  const file = join(folder, 'package.json');
  return existsSync(file) ? (JSON.parse(readFileSync(file, 'utf8').trimStart()) as Manifest) : undefined;
}

export function isNative(file: string): boolean {
  const folder = packageFolder(file);
  if (folder === undefined) return false;
  const { gypfile, napi } = readManifest(folder) ?? {};
  const hasGypFile = ['binding.gyp', 'src/binding.gyp'].some((name) => existsSync(join(folder, name)));
  return file.endsWith('.node') || Boolean(gypfile ?? napi) || hasGypFile;
}

/** Whether a file is one of this package's own, in whichever copy of it the script uses. */
export const isInLibrary = (file: string): boolean =>
  basename(dirname(file)) === 'dist' && readManifest(dirname(dirname(file)))?.name === 'cgi-simple';
