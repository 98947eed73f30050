// ES modules are always strict and may await at their top level. CommonJS modules are strict only if they say so. One
// bundle can't hold both, so each format gets its own, and each loads the other's modules through one table.
import { readFileSync } from 'node:fs';
import { dirname, relative } from 'node:path';
import { compileFunction } from 'node:vm';
import type { ImportKind } from 'esbuild';
import { readManifest } from './packages';
import { decodeSource } from './source';

export type Format = 'module' | 'commonjs';

function packageType(folder: string): string | undefined {
  const manifest = readManifest(folder);
  return manifest || folder === dirname(folder) ? manifest?.type : packageType(dirname(folder));
}

/** As Node decides it. TypeScript counts as an ES module, and data such as JSON has no format. */
export function formatOf(file: string, isScript: boolean): Format | undefined {
  if (/\.(mjs|[cm]?ts|[jt]sx)$/.test(file)) return 'module';
  if (file.endsWith('.cjs')) return 'commonjs';
  if (!isScript && !/\.(js|f?cgi)$/.test(file)) return undefined;
  if (file.endsWith('.js') && packageType(dirname(file)) === 'module') return 'module';
  try {
    compileFunction(decodeSource(readFileSync(file)), ['exports', 'require', 'module', '__filename', '__dirname']);
    return 'commonjs';
  } catch {
    return 'module';
  }
}

/** The code that runs a bundle may pass it a table, to reach the modules in it. */
export const SHARED_RUNTIME = 'var __shared = __shared ?? {};';

/** The modules that one bundle holds for the other. */
export class SharedModules {
  /** The lines of code that enter them in the table. */
  readonly #entries: Record<Format, Set<string>> = { module: new Set(), commonjs: new Set() };

  /** Has the CommonJS bundle hold a file that `__shared[key]()` loads. */
  hold(key: string, file: string): void {
    this.#entries.commonjs.add(`__shared[${JSON.stringify(key)}] = () => require(${JSON.stringify(file)});\n`);
  }

  /** Gives the code to bundle in place of a file that the other bundle holds. */
  standIn(file: string, format: Format, kind?: ImportKind): { key: string; code: string } {
    const how = kind === 'dynamic-import' ? 'import' : 'require';
    const key = `${how} ${relative('.', file)}`;
    const loader = `__shared[${JSON.stringify(key)}]`;
    this.#entries[format].add(`${loader} = () => ${how}(${JSON.stringify(file)});\n`);
    // import() waits for a module that has a `then`, and gives what that gives.
    const awaited = `export const then = (...handlers) => ${loader}().then(...handlers);`;
    return { key, code: how === 'import' ? awaited : `module.exports = ${loader}();` };
  }

  /** The code that enters a bundle's modules in the table. Sorted, so that the same source gives the same bytes. */
  entries(format: Format): string {
    return [...this.#entries[format]].sort().join('');
  }
}
