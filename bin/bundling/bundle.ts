// Turns a script and what it imports into one piece of code. `build` writes that to a file, and `serve`, `run`,
// `replay` and `resident` run it from memory.
import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { extname, resolve } from 'node:path';
import {
  build,
  type BuildFailure,
  type Loader,
  type Message,
  type Metafile,
  type PartialMessage,
  type Plugin,
} from 'esbuild';
import { isInPackage, outsideModules } from './packages';
import { META_NAMES, META_RUNTIME, withMeta } from './import-meta';

export interface BundleOptions {
  /** The code will run beside its source: each module keeps its own `__dirname`, and packages may stay on disk. */
  inPlace: boolean;
  /** Packages to load at run time. */
  external?: string[];
  /** Code that goes before the bundle's, and gives it `require`, `module` and `__filename` if Node doesn't. */
  head?: string;
  /** Code to bundle in place of some modules, by their paths. */
  standIns?: Map<string, string>;
  /** Is told of each of the script's own files as it is read, even if the build then fails. */
  onSource?: (file: string, text: string) => void;
}

/** An error or a warning, at a place in the source if it has one. */
export interface Problem {
  text: string;
  /** `FILE:LINE:COLUMN`, with a whole path when in place. */
  place: string | undefined;
}

export interface Bundle {
  code: string;
  /** Its sources are named from the working folder, or by whole paths when in place. */
  map: { sources: string[] };
  inputs: Metafile['inputs'];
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
const CREATE_REQUIRE = 'create-require';
const LOADERS: Record<string, Loader> = { '.ts': 'ts', '.mts': 'ts', '.cts': 'ts', '.tsx': 'tsx', '.jsx': 'jsx' };

/** What in one of the script's own files would go wrong later, and far from its cause. */
function warningsFor(file: string, bytes: Buffer): PartialMessage[] {
  const lines = bytes.toString().split('\n');
  const warn = (pattern: RegExp, id: string, text: string): PartialMessage[] => {
    const line = lines.findIndex((each) => pattern.test(each)) + 1;
    return line > 0 ? [{ id, text, location: { file, line } }] : [];
  };
  return [
    ...warn(/\bcreateRequire\(/, CREATE_REQUIRE, 'what createRequire() loads is not bundled'),
    ...(isUtf8(bytes) ? [] : warn(/\ufffd/, 'charset', 'a character here is lost; save the file as UTF-8')),
  ];
}

/** Reads each module. The script itself may have any extension. */
function readModules(script: string, { inPlace, standIns, onSource }: BundleOptions): Plugin {
  return {
    name: 'read-modules',
    setup(build) {
      build.onLoad({ filter: /./, namespace: 'file' }, ({ path }) => {
        if (standIns?.has(path)) return { contents: standIns.get(path) };
        const isOwn = path === script || !isInPackage(path);
        const bytes = readFileSync(path);
        // Windows PowerShell's > writes UTF-16.
        const isUtf16 = bytes[0] === 0xff && bytes[1] === 0xfe;
        const text = bytes.toString(isUtf16 ? 'utf16le' : 'utf8').replace(/^\ufeff/, '');
        if (isOwn) onSource?.(path, text);
        if (path !== script && !/\.([cm]?[jt]s|[jt]sx|f?cgi)$/.test(path)) return undefined;
        return {
          contents: withMeta(text, path === script, inPlace ? path : undefined),
          loader: LOADERS[extname(path)] ?? 'js',
          warnings: isOwn ? warningsFor(path, isUtf16 ? Buffer.from(text) : bytes) : [],
        };
      });
    },
  };
}

/** `script` is a real path. Throws a BundleError for mistakes in the source. */
export async function bundle(script: string, options: BundleOptions): Promise<Bundle> {
  const { inPlace, external = [], head = '' } = options;
  const problemOf = ({ text, location }: Message): Problem => {
    if (!location || location.file === '<stdin>') return { text, place: undefined };
    return {
      text,
      place: `${inPlace ? resolve(location.file) : location.file}:${location.line}:${location.column + 1}`,
    };
  };
  const { outputFiles, warnings, metafile } = await build({
    // Only an ES module may await at its top level, and Node takes a .cgi file only as CommonJS. So we make a module
    // that has no import or export left, and use it as the body of an async function.
    format: 'esm',
    stdin: { contents: `import ${JSON.stringify(script)};`, resolveDir: process.cwd() },
    // Its first await leaves the loader's frames out of the script's stacks.
    banner: { js: `${head}(async () => {\n'use strict';\nawait null;\n${META_RUNTIME}` },
    footer: { js: '})();' },
    bundle: true,
    platform: 'node',
    target: 'node20',
    // Choose a package's files as Node does.
    conditions: [],
    define: META_NAMES,
    keepNames: true,
    plugins: [outsideModules(script, inPlace, external), readModules(script, options)],
    outfile: 'bundle.js',
    write: false,
    sourcemap: 'external',
    sourcesContent: false,
    metafile: true,
    logLevel: 'silent',
    logOverride: Object.fromEntries(COMPUTED_IMPORTS.map((id) => [id, 'warning'] as const)),
  }).catch((error: Error & Partial<BuildFailure>) => {
    throw error.errors ? new BundleError(error.errors.map(problemOf)) : error;
  });

  const textOf = (extension: string): string => outputFiles.find(({ path }) => path.endsWith(extension))!.text;
  const map = JSON.parse(textOf('.map')) as Bundle['map'];
  if (inPlace) map.sources = map.sources.map((source) => resolve(source));
  const ownWarnings = warnings.filter(({ location }) => !isInPackage(location?.file ?? ''));
  const hasPattern = Object.entries(metafile.inputs).some(
    ([file, { imports }]) => !isInPackage(file) && imports.some(({ path }) => path.includes('*')),
  );
  return {
    code: textOf('.js'),
    map,
    inputs: metafile.inputs,
    warnings: ownWarnings.map(problemOf),
    computesImports: hasPattern || ownWarnings.some(({ id }) => [...COMPUTED_IMPORTS, CREATE_REQUIRE].includes(id)),
  };
}
