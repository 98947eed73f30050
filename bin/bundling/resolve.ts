// Decides for each import whether this bundle holds the module, the other bundle does, or it is loaded at run time.
import { isBuiltin } from 'node:module';
import type { OnResolveArgs, OnResolveResult, Plugin, PluginBuild } from 'esbuild';
import { type Format, formatOf, type SharedModules } from './formats';
import { isInPackage, isNative, packageFolder, packageName, packageOf, readManifest } from './packages';

export interface Resolution {
  script: string;
  inPlace: boolean;
  external: string[];
  shared: SharedModules;
  /** Is told of each import that was found, by the paths of the two files. */
  onImport?: (importer: string, file: string, shared: SharedModules) => void;
}

/** Importing this enters the bundle's shared modules in the table. */
export const SHARED_ENTRIES = 'cgi-simple:shared';

/** The namespace of modules whose code is their `pluginData`. */
const STAND_IN = 'stand-in';

/** A module that hands on what `require` gives. Importing it leaves no import statement in the bundle. */
const relay = (specifier: string): string => `module.exports = __requireOutside(${JSON.stringify(specifier)});`;

export const RELAY_RUNTIME = 'const __requireOutside = require;';

function nativeError(name: string): OnResolveResult {
  const wayOut = `build with --external ${name}, and install it in a node_modules above the built file on the server`;
  const forBun = name === 'better-sqlite3' ? '. With --standalone, use bun:sqlite in its place' : '';
  return { errors: [{ text: `${name} holds native code, which cannot be bundled: ${wayOut}${forBun}` }] };
}

/** Node minds a missing module only if the line that loads it runs. Knex, for one, names a driver for each database. */
function mayBeMissing({ kind, importer, path }: OnResolveArgs, inPlace: boolean): boolean {
  if (kind === 'import-statement') return false;
  const folder = packageFolder(importer);
  if (folder === undefined) return inPlace;
  return !Object.hasOwn(readManifest(folder)?.dependencies ?? {}, packageName(path));
}

/** Gives undefined to let esbuild resolve a file itself, as only then does it apply tsconfig.json and package.json. */
async function resolveImport(
  build: PluginBuild,
  request: OnResolveArgs,
  format: Format,
  { script, inPlace, external, shared, onImport }: Resolution,
): Promise<OnResolveResult | undefined> {
  const { path, kind, importer, resolveDir } = request;
  if (path === SHARED_ENTRIES) return { path, namespace: STAND_IN, pluginData: shared.entries(format) };
  if (isBuiltin(path) || /^(node:|bun:|bun$)/.test(path) || external.includes(packageName(path)))
    return kind === 'import-statement' ? { path, namespace: STAND_IN, pluginData: relay(path) } : { external: true };

  const found = await build.resolve(path, { kind, importer, resolveDir, pluginData: build });
  if (found.errors.length > 0) return mayBeMissing(request, inPlace) ? { external: true } : undefined;
  if (found.external) return undefined;
  onImport?.(importer, found.path, shared);
  if (!inPlace && isNative(found.path)) return nativeError(packageOf(found.path)!);
  if (format === 'module' || kind === 'require-resolve' || formatOf(found.path, found.path === script) !== 'module')
    return undefined;
  const { key, code } = shared.standIn(found.path, 'module', kind);
  return { path: key, namespace: STAND_IN, pluginData: code };
}

/**
 * Leaves out the runtime's own modules, the `external` packages and the files of the other format. In place it also
 * leaves out every CommonJS file of a package, so that drivers, and packages that read their own files, work as they
 * are installed.
 */
export function resolveModules(format: Format, resolution: Resolution): Plugin {
  const { script, inPlace, shared } = resolution;
  return {
    name: 'resolve-modules',
    setup(build) {
      build.onResolve({ filter: /./ }, (request) =>
        request.pluginData === build ? undefined : resolveImport(build, request, format, resolution),
      );
      build.onLoad({ filter: /./, namespace: STAND_IN }, ({ pluginData }) => ({
        contents: pluginData as string,
        resolveDir: '.',
      }));
      // Here, since the files that a pattern such as `./pages/${name}.js` matches are not resolved one by one.
      build.onLoad({ filter: /./, namespace: 'file' }, ({ path }) => {
        const own = formatOf(path, path === script);
        const staysOnDisk = inPlace && path !== script && (isInPackage(path) || path.endsWith('.node'));
        if (staysOnDisk && own !== 'module') return { contents: relay(path) };
        return format === 'module' && own === 'commonjs' ? { contents: shared.standIn(path, own).code } : undefined;
      });
    },
  };
}
