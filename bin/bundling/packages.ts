// Which modules stay out of a bundle, and are loaded when it runs.
import { existsSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join } from 'node:path';
import type { OnLoadResult, OnResolveArgs, OnResolveResult, Plugin, PluginBuild } from 'esbuild';

interface Manifest {
  type?: string;
  dependencies?: Record<string, string>;
  gypfile?: unknown;
  napi?: unknown;
}

const OUTSIDE = 'outside';

export const isInPackage = (file: string): boolean => /(^|[/\\])node_modules[/\\]/.test(file);

/** `pg` for `pg/lib/client`. */
const packageName = (specifier: string): string => /^(@[^/]*\/)?[^/]*/.exec(specifier)![0];

/** The folder of the installed package that holds a file. */
const packageFolder = (file: string): string | undefined =>
  /^.*[/\\]node_modules[/\\](@[^/\\]+[/\\])?[^/\\]+/.exec(file)?.[0];

function readManifest(folder: string): Manifest | undefined {
  const file = join(folder, 'package.json');
  return existsSync(file) ? (JSON.parse(readFileSync(file, 'utf8').trimStart()) as Manifest) : undefined;
}

function isModule(file: string): boolean {
  if (!file.endsWith('.js')) return /\.(mjs|[cm]?ts|[jt]sx)$/.test(file);
  for (let folder = dirname(file); isInPackage(folder); folder = dirname(folder)) {
    const manifest = readManifest(folder);
    if (manifest) return manifest.type === 'module';
  }
  return false;
}

function isNative(folder: string): boolean {
  const { gypfile, napi } = readManifest(folder) ?? {};
  return Boolean(gypfile ?? napi) || ['binding.gyp', 'src/binding.gyp'].some((name) => existsSync(join(folder, name)));
}

function nativeError(name: string): OnResolveResult {
  const wayOut = `build with --external ${name}, and install it in a node_modules above the built file on the server`;
  const forBun = name === 'better-sqlite3' ? '. With --standalone, use bun:sqlite in its place' : '';
  return { errors: [{ text: `${name} holds native code, which cannot be bundled: ${wayOut}${forBun}` }] };
}

/** A module that hands on what `require` gives. Importing it leaves no import statement in the bundle. */
const relay = (specifier: string): OnLoadResult => ({
  contents: `module.exports = require(${JSON.stringify(specifier)});`,
  pluginData: OUTSIDE,
});

/** Node minds a missing module only if the line that loads it runs. Knex, for one, names a driver for each database. */
function mayBeMissing({ kind, importer, path }: OnResolveArgs, inPlace: boolean): boolean {
  if (kind === 'import-statement') return false;
  const folder = packageFolder(importer);
  if (folder === undefined) return inPlace;
  return !Object.hasOwn(readManifest(folder)?.dependencies ?? {}, packageName(path));
}

async function resolveInstalled(
  build: PluginBuild,
  request: OnResolveArgs,
  inPlace: boolean,
): Promise<OnResolveResult | undefined> {
  const { path, kind, importer, resolveDir } = request;
  const found = await build.resolve(path, { kind, importer, resolveDir, pluginData: build });
  if (found.errors.length > 0) return mayBeMissing(request, inPlace) ? { external: true } : undefined;
  if (inPlace) return undefined;
  const folder = packageFolder(found.path);
  if (folder !== undefined && (found.path.endsWith('.node') || isNative(folder)))
    return nativeError(packageName(folder.split(/.*node_modules./)[1]!));
  return undefined;
}

/**
 * Leaves out the runtime's own modules and the `external` packages. In place it also leaves out every CommonJS file of
 * a package, so that drivers, and packages that read their own files, work as they are installed.
 */
export function outsideModules(script: string, inPlace: boolean, external: string[]): Plugin {
  const isOutside = (name: string): boolean =>
    isBuiltin(name) || /^(node:|bun:|bun$)/.test(name) || external.includes(packageName(name));
  return {
    name: 'outside-modules',
    setup(build) {
      build.onResolve({ filter: /./ }, (request) => {
        const { path, kind } = request;
        if (request.pluginData === build) return undefined;
        if (request.pluginData === OUTSIDE) return { external: true };
        // Or a package.json with "sideEffects": false would have the script itself dropped.
        if (path === script) return { path, sideEffects: true };
        if (isOutside(path)) return kind === 'import-statement' ? { path, namespace: OUTSIDE } : { external: true };
        return resolveInstalled(build, request, inPlace);
      });
      build.onLoad({ filter: /./, namespace: OUTSIDE }, ({ path }) => relay(path));
      build.onLoad({ filter: /node_modules|\.node$/ }, ({ path }) =>
        inPlace && path !== script && !isModule(path) ? relay(path) : undefined,
      );
    },
  };
}
