// Becomes cgi-simple/register. After `node --require cgi-simple/register`, the main script may be TypeScript. It is
// bundled at every start and nothing is written, so there is no cache to go stale or for another user to plant code in.
import { realpathSync } from 'node:fs';
import Module, { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { stop } from 'esbuild';
import { sourceFiles } from '../../lib/host/source-files';
import { type Bundle, bundle, BundleError, type Problem } from '../bundling/bundle';
import { isTypeScript } from './start';

/** What Node's CommonJS loader has always had, and every tool that runs TypeScript uses. */
type Loader = typeof Module & { _nodeModulePaths(folder: string): string[] };
type Compilable = Module & { _compile(code: string, filename: string): void };

const runMain = Module.runMain.bind(Module);

/** An error whose one frame is the place of the mistake. */
function syntaxError({ text, place }: Problem): SyntaxError {
  return Object.assign(new SyntaxError(text), { stack: `SyntaxError: ${text}\n${place ? `    at ${place}` : ''}` });
}

function asThrown(error: unknown): unknown {
  if (!(error instanceof BundleError)) return error;
  const errors = error.problems.map(syntaxError);
  if (errors.length === 1) return errors[0];
  const message = `The script has ${errors.length} errors`;
  return Object.assign(new AggregateError(errors, message), { stack: `AggregateError: ${message}` });
}

function findTsx(script: string): string | undefined {
  try {
    return pathToFileURL(createRequire(script).resolve('tsx')).href;
  } catch {
    return undefined;
  }
}

function runBundle(script: string, { code, maps }: Bundle): void {
  // No such file exists. Its name puts it beside the script, which is where require() and import() then look.
  const filename = `${script}.cjs`;
  const paths = (Module as Loader)._nodeModulePaths(dirname(script));
  const main = Object.assign(new Module(filename), { filename, paths }) as Compilable;
  const map = { version: 3, sources: [], sections: maps.map((map) => ({ offset: { line: 0, column: 0 }, map })) };
  const mapUrl = `data:application/json;base64,${Buffer.from(JSON.stringify(map)).toString('base64')}`;
  // Node forgets the source map of a module that nothing refers to.
  require.cache[filename] = main;
  process.setSourceMapsEnabled(true);
  main._compile(`${code}//# source${'MappingURL'}=${mapUrl}\n`, filename);
}

async function run(script: string): Promise<void> {
  const bundled = await bundle(script, { inPlace: true, onSource: (file) => sourceFiles().push(file) })
    .catch((error: unknown) => {
      throw asThrown(error);
    })
    .finally(stop);
  // No bundle can hold a module whose name is computed. Where tsx is installed, it can load one that is TypeScript.
  const tsx = bundled.computesImports ? findTsx(script) : undefined;
  if (tsx === undefined) return runBundle(script, bundled);
  await import(tsx);
  runMain(script);
}

// With this, each process that runs a test file names a failing test by its line in the source.
if (process.execArgv.includes('--test'))
  process.env.NODE_OPTIONS = `${process.env.NODE_OPTIONS ?? ''} --enable-source-maps`;

// Node calls this before it looks at the package's type, which would decide whether it can load the script at all.
Module.runMain = (main = process.argv[1]!) => (isTypeScript(main) ? void run(realpathSync(main)) : runMain(main));
