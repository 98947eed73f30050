// Node pays at every start for each byte of code in a file. So what the library loads only on demand, such as the
// multipart parser and the tables of legacy charsets, is stored compressed, and compiled when it is first needed.
import { readFileSync } from 'node:fs';
import { basename, relative } from 'node:path';
import { deflateRawSync } from 'node:zlib';
import type { Plugin } from 'esbuild';
import { formatOf } from '../../bundling/formats';
import { isInLibrary, packageOf } from '../../bundling/packages';
import { requireFor } from '../../bundling/source';

const ON_DEMAND_PACKAGES = ['busboy', 'streamsearch', 'tmp', 'mime-db', 'mime-types', 'bcryptjs'];

/** Texts by their names. In the built file `__unpack(name)` gives one. */
export type PackedTexts = Map<string, string>;

export const UNPACK_RUNTIME = `const __unpack = (name) =>
  Buffer.from((globalThis.Bun?.inflateSync ?? require('node:zlib').inflateRawSync)(Buffer.from(__packed()[name], 'base64'))).toString();
`;

/** One line of code that holds the texts. What it returns is JSON. */
export function packedLine(texts: PackedTexts): string {
  const packed = [...texts].sort().map(([name, text]) => [name, deflateRawSync(text).toString('base64')]);
  return `function __packed() { return ${JSON.stringify(Object.fromEntries(packed))} }\n`;
}

const isOnDemand = (file: string): boolean =>
  basename(file).startsWith('lazy-')
    ? isInLibrary(file)
    : ON_DEMAND_PACKAGES.includes(packageOf(file) ?? '') && formatOf(file, false) !== 'module';

export function packOnDemandModules(texts: PackedTexts): Plugin {
  function packedModule(file: string): string {
    const [path, source] = [relative('.', file), readFileSync(file, 'utf8')];
    texts.set(path, source);
    const name = JSON.stringify(path);
    if (file.endsWith('.json')) return `module.exports = JSON.parse(__unpack(${name}));`;
    return `require('node:vm').compileFunction(__unpack(${name}), ['exports', 'require', 'module'], { filename: ${name} })
      .call(exports, exports, ${requireFor(source)}, module);`;
  }
  return {
    name: 'pack-on-demand-modules',
    setup(build) {
      build.onLoad({ filter: /\.(js|json)$/, namespace: 'file' }, ({ path }) =>
        isOnDemand(path) ? { contents: packedModule(path) } : undefined,
      );
    },
  };
}
