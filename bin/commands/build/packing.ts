// Node pays at every start for each byte of code in a file. So what the library loads only on demand, such as the
// multipart parser and the tables of legacy charsets, is stored compressed, and compiled when it is first needed.
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { deflateRawSync } from 'node:zlib';
import type { Plugin } from 'esbuild';
import { formatOf } from '../../bundling/formats';
import { isInLibrary, packageOf } from '../../bundling/packages';
import { requireFor } from '../../bundling/source';

const ON_DEMAND_PACKAGES = ['busboy', 'streamsearch', 'tmp', 'mime-db', 'mime-types', 'bcryptjs'];

export const pack = (text: string): string => `'${deflateRawSync(text, { level: 9 }).toString('base64')}'`;

export const UNPACK_RUNTIME = `const __unpack = (packed) =>
  Buffer.from((globalThis.Bun?.inflateSync ?? require('node:zlib').inflateRawSync)(Buffer.from(packed, 'base64'))).toString();
const __compilePacked = (packed, filename) =>
  require('node:vm').compileFunction(__unpack(packed), ['exports', 'require', 'module'], { filename });
`;

function packedModule(file: string): string {
  const source = readFileSync(file, 'utf8');
  if (file.endsWith('.json')) return `module.exports = JSON.parse(__unpack(${pack(source)}));`;
  const name = JSON.stringify(`node_modules/${packageOf(file) ?? 'cgi-simple'}/${basename(file)}`);
  return `__compilePacked(${pack(source)}, ${name}).call(exports, exports, ${requireFor(source)}, module);`;
}

export const packOnDemandModules: Plugin = {
  name: 'pack-on-demand-modules',
  setup(build) {
    build.onLoad({ filter: /\.(js|json)$/, namespace: 'file' }, ({ path }) => {
      const isOnDemand = basename(path).startsWith('lazy-')
        ? isInLibrary(path)
        : ON_DEMAND_PACKAGES.includes(packageOf(path) ?? '') && formatOf(path, false) !== 'module';
      return isOnDemand ? { contents: packedModule(path) } : undefined;
    });
  },
};
