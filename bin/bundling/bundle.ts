// Turns a script and what it imports into one piece of code. `build` writes that to a file, and `serve`, `run`,
// `replay` and `resident` run it from memory.
import type { SourceMapPayload } from 'node:module';
import { resolve } from 'node:path';
import { build, type BuildFailure, type BuildOptions, type Message, type Plugin } from 'esbuild';
import { type Format, SHARED_RUNTIME, SharedModules } from './formats';
import { META_NAMES, META_RUNTIME } from './import-meta';
import { isInLibrary, isInPackage } from './packages';
import { RELAY_RUNTIME, type Resolution, resolveModules, SHARED_ENTRIES } from './resolve';
import { CREATE_REQUIRE, readSources, REQUIRE_RUNTIME } from './source';

export interface BundleOptions {
  /** The code will run beside its source: each module keeps its own `__dirname`, and packages may stay on disk. */
  inPlace: boolean;
  /** Packages to load at run time. */
  external?: string[];
  /** Code that goes first, and gives the rest `require`, `module` and `__filename` if Node doesn't. */
  head?: string;
  /** Is told of each of the script's own files as it is read, even if the build then fails. */
  onSource?: (file: string, text: string) => void;
  onImport?: Resolution['onImport'];
  /** May give other code for a module. */
  plugin?: Plugin;
}

/** An error or a warning, at a place in the source if it has one. */
export interface Problem {
  text: string;
  /** `FILE:LINE:COLUMN`, with a whole path when in place. */
  place: string | undefined;
}

export interface Bundle {
  code: string;
  /** One for each format. Their sources are named from the working folder, or by whole paths when in place. */
  maps: SourceMapPayload[];
  warnings: Problem[];
  /** Whether the script's own code loads a module by a name that only the running program knows. */
  computesImports: boolean;
}

export class BundleError extends Error {
  readonly problems: Problem[];

  constructor(problems: Problem[]) {
    super(problems.map(({ text }) => text).join('; '));
    this.problems = problems;
  }
}

const COMPUTED_IMPORTS = ['unsupported-dynamic-import', 'unsupported-require-call', 'require-resolve-not-external'];

const COMMON = {
  bundle: true,
  platform: 'node',
  target: 'node20',
  // Choose a package's files as Node does.
  conditions: [],
  define: META_NAMES,
  keepNames: true,
  outfile: 'bundle.js',
  write: false,
  sourcemap: 'external',
  sourcesContent: false,
  metafile: true,
  logLevel: 'silent',
  logOverride: Object.fromEntries(COMPUTED_IMPORTS.map((id) => [id, 'warning'] as const)),
} satisfies BuildOptions;

/** Outside the modules' scope, where none of their names can hide a global that this uses. */
const RUNTIME = [META_RUNTIME, RELAY_RUNTIME, REQUIRE_RUNTIME, SHARED_RUNTIME, 'const __same = (f) => f;'].join('\n');

/**
 * `keepNames` sets the name of every function at each start, in case the bundler changed it. Of our own code, only the
 * classes need that. The other call has the same length, so the source map stays right.
 */
const withoutLibraryNames = (code: string): string =>
  code.replace(/^ {2}\/\/ (.+\.js)\n[^]*?^ {2}\}\);$/gm, (module, file: string) =>
    isInLibrary(file) ? module.replace(/\b__name\((?!this,)/g, '__same(') : module,
  );

/** What each format's bundle starts from, and how it is wrapped. `before` is the code that goes before it. */
function shapeOf(format: Format, script: string, before: string): BuildOptions {
  const stdin = (code: string): BuildOptions['stdin'] => ({
    contents: `import '${SHARED_ENTRIES}';${code}`,
    resolveDir: process.cwd(),
  });
  if (format === 'commonjs') return { format: 'iife', stdin: stdin(''), banner: { js: before } };
  return {
    // Only an ES module may await at its top level, and Node takes a .cgi file only as CommonJS. So we make a module
    // that has no import or export left, and use it as the body of an async function.
    format: 'esm',
    // If nothing used the script, a package.json with "sideEffects": false would have it dropped.
    stdin: stdin(`import * as script from ${JSON.stringify(script)}; __shared.script = script;`),
    // The first await lets the CommonJS bundle fill the table, and leaves the loader's frames out of stacks.
    banner: { js: `${before}(async function () {\n'use strict';\nawait __shared.ready;` },
    footer: { js: '})();' },
  };
}

async function bundleFormat(format: Format, before: string, options: BundleOptions & Resolution): Promise<Bundle> {
  const { script, inPlace, onSource, plugin } = options;
  const problemOf = ({ text, location }: Message): Problem => {
    if (!location || !location.file || /^(<stdin>|stand-in:)/.test(location.file)) return { text, place: undefined };
    const file = inPlace ? resolve(location.file) : location.file;
    return { text, place: `${file}:${location.line}:${location.column + 1}` };
  };
  const plugins = [
    resolveModules(format, options),
    ...(plugin ? [plugin] : []),
    readSources(script, inPlace, onSource),
  ];
  const { outputFiles, warnings, metafile } = await build({
    ...shapeOf(format, script, before),
    ...COMMON,
    plugins,
  }).catch((error: Error & Partial<BuildFailure>) => {
    throw error.errors ? new BundleError(error.errors.map(problemOf)) : error;
  });

  const textOf = (extension: string): string => outputFiles.find(({ path }) => path.endsWith(extension))!.text;
  const map = JSON.parse(textOf('.map')) as SourceMapPayload;
  if (inPlace) map.sources = map.sources.map((source) => resolve(source));
  const ownWarnings = warnings.filter(({ location }) => !isInPackage(location?.file ?? ''));
  const hasPattern = Object.entries(metafile.inputs).some(
    ([file, { imports }]) => !isInPackage(file) && imports.some(({ path }) => path.includes('*')),
  );
  return {
    code: textOf('.js'),
    maps: [map],
    warnings: ownWarnings.map(problemOf),
    computesImports: hasPattern || ownWarnings.some(({ id }) => [...COMPUTED_IMPORTS, CREATE_REQUIRE].includes(id)),
  };
}

/** `script` is a real path. Throws a BundleError for mistakes in the source. */
export async function bundle(script: string, options: BundleOptions): Promise<Bundle> {
  const shared = new SharedModules();
  const resolution = { script, external: [], ...options, shared };
  const head = `${options.head ?? ''}${RUNTIME}\n`;
  let modules = await bundleFormat('module', head, resolution);
  if (shared.entries('commonjs') === '') return modules;
  for (;;) {
    const [knownModules, knownCommonJs] = [shared.entries('module'), shared.entries('commonjs')];
    const whole = await bundleFormat('commonjs', modules.code, resolution);
    // A CommonJS module may have asked for an ES module, which the first bundle must then hold.
    if (shared.entries('module') !== knownModules) modules = await bundleFormat('module', head, resolution);
    else if (shared.entries('commonjs') === knownCommonJs) {
      return {
        code: withoutLibraryNames(whole.code),
        maps: [...modules.maps, ...whole.maps],
        warnings: [...modules.warnings, ...whole.warnings],
        computesImports: modules.computesImports || whole.computesImports,
      };
    }
  }
}
