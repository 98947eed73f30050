import { realpathSync, statSync } from 'node:fs';
import { relative, sep } from 'node:path';
import { bundle, type BundleOptions, type Problem } from '../../bundling/bundle';
import { PackageImports, packageWarnings } from './package-files';
import { packedLine, type PackedTexts, UNPACK_RUNTIME } from './packing';
import { DEBUGGING, prelude } from './prelude';

export interface Compiled {
  code: string;
  warnings: Problem[];
}

export interface CompileOptions {
  external: string[];
  home: string | undefined;
}

/** What one kind of build adds. Its `head` goes first, and declares `__namesInStacks`. */
type Additions = Pick<BundleOptions, 'plugin' | 'onImport'> & { head: string; texts: PackedTexts };

/** Bundles a script to run away from its source. The code needs the line `packed` after it. */
export async function compile(
  script: string,
  { external, home }: CompileOptions,
  added: Additions,
): Promise<Compiled & { packed: string }> {
  if (!statSync(script).isFile()) throw new Error(`${script}: not a file`);
  const sources = new Map<string, string>();
  const imports = new PackageImports();
  const bundled = await bundle(realpathSync(script), {
    inPlace: false,
    external,
    head: added.head + UNPACK_RUNTIME + prelude(home),
    plugin: added.plugin,
    onSource(file, text) {
      if (!/\.(json|txt)$/.test(file)) sources.set(relative('.', file).replaceAll(sep, '/'), text);
    },
    onImport(importer, file, shared) {
      imports.add(importer, file);
      added.onImport?.(importer, file, shared);
    },
  });
  // Files are read in any order, and the same source should give the same code.
  added.texts.set(DEBUGGING, JSON.stringify({ maps: bundled.maps, sources: Object.fromEntries([...sources].sort()) }));
  return {
    code: bundled.code,
    packed: packedLine(added.texts),
    warnings: [...bundled.warnings, ...packageWarnings(bundled, imports)],
  };
}
