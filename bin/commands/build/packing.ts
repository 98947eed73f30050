// A CGI process pays at every start for each byte of code in its file. What a usual request never loads, such as the
// multipart parser or the tables of legacy charsets, is therefore stored compressed, and compiled on demand.
import { readFileSync } from 'node:fs';
import { posix, resolve } from 'node:path';
import { deflateRawSync } from 'node:zlib';
import type { Metafile } from 'esbuild';

type Inputs = Metafile['inputs'];

export const pack = (text: string): string => `'${deflateRawSync(text, { level: 9 }).toString('base64')}'`;

export const UNPACK_RUNTIME = `const __unpack = (packed) =>
  Buffer.from((globalThis.Bun?.inflateSync ?? require('node:zlib').inflateRawSync)(Buffer.from(packed, 'base64'))).toString();
const __runPacked = (packed, module, bundled) =>
  (0, eval)(__unpack(packed)).call(module.exports, module.exports, (name) => (Object.hasOwn(bundled, name) ? bundled[name]() : require(name)), module);
`;

/** The modules that load with the script. Our library requires its lazy-*.js files and its dependencies on demand. */
function loadedAtStart(inputs: Inputs): Set<string> {
  const core = Object.keys(inputs).find((file) => file.endsWith('dist/part-core.js'));
  const loaded = new Set(['<stdin>']);
  for (const file of loaded) {
    const isLibrary = core !== undefined && posix.dirname(file) === posix.dirname(core);
    for (const { path, original = path, external } of inputs[file]?.imports ?? [])
      if (!external && !(isLibrary && /^(\.\/lazy-|[^.])/.test(original))) loaded.add(path);
  }
  return loaded;
}

function standInFor(file: string, imports: Inputs[string]['imports']): string | undefined {
  const source = readFileSync(file, 'utf8');
  if (file.endsWith('.json')) return `module.exports = JSON.parse(__unpack(${pack(source.trimStart())}));`;
  if (/^#!|\b__(dir|file)name\b/.test(source) || imports.some(({ kind }) => kind === 'dynamic-import'))
    return undefined;
  const names = new Set(imports.flatMap(({ original, external }) => (external ? [] : JSON.stringify(original))));
  const bundled = Array.from(names, (name) => `${name}: () => require(${name})`).join(', ');
  const code = `(function (exports, require, module) {${source}\n})\n//# sourceURL=${encodeURI(file)}`;
  return `__runPacked(${pack(code)}, module, { ${bundled} });`;
}

/** For each CommonJS module that loads on demand, by its path, the code to bundle in its place. */
export function packedModules(inputs: Inputs): Map<string, string> {
  const loaded = loadedAtStart(inputs);
  const standIns = new Map<string, string>();
  for (const [file, { format, imports }] of Object.entries(inputs)) {
    const isPackable = !loaded.has(file) && (format === 'cjs' ? /\.c?js$/ : /\.json$/).test(file);
    const standIn = isPackable ? standInFor(file, imports) : undefined;
    if (standIn !== undefined) standIns.set(resolve(file), standIn);
  }
  return standIns;
}
