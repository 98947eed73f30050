import { realpathSync, statSync } from 'node:fs';
import { relative, sep } from 'node:path';
import { SOURCES_KEY } from '../../../lib/response/stack-frames';
import { bundle, type Problem } from '../../bundling/bundle';
import { pack, packedModules, UNPACK_RUNTIME } from './packing';

export interface Compiled {
  code: string;
  warnings: Problem[];
}

/**
 * Runs before the script. The source map and the source lie in the code, since its file may be
 * replaced while it runs, and are unpacked only when a stack is looked at: Node's own support would at every start.
 */
const PRELUDE = String.raw`{
  // A client's Proxy header arrives as HTTP_PROXY, which Bun's fetch and many packages take for the proxy to use.
  if (process.env.REQUEST_METHOD) delete process.env.HTTP_PROXY;
  let unpacked, map;
  const unpack = () => (unpacked ??= JSON.parse(__unpack(__debugging())));
  const toSource = (place, line, column) => {
    map ??= new (require('node:module').SourceMap)(unpack().map);
    const { generatedLine, originalSource, originalLine, originalColumn } = map.findEntry(line - 1, column - 1);
    return generatedLine === line - 1 ? [originalSource, originalLine + 1, originalColumn + 1].join(':') : place;
  };
  const format = Error.prepareStackTrace ?? ((error, frames) => [Error.prototype.toString.call(error), ...frames].join('\n    at '));
  const places = () => new RegExp(__nameInStacks.replace(/\W/g, '\\$&') + ':(\\d+):(\\d+)', 'g');
  Error.prepareStackTrace = (error, frames) => format(error, frames).replace(places(), toSource);
  globalThis[Symbol.for('${SOURCES_KEY}')] = () => unpack().sources;
}
`;

/** Bundles a script to run away from its source. `head` goes first, and declares `__nameInStacks`. */
export async function compile(script: string, head: string, external: string[]): Promise<Compiled> {
  if (!statSync(script).isFile()) throw new Error(`${script}: not a file`);
  const read: [name: string, text: string][] = [];
  const onSource = (file: string, text: string): void => {
    if (!/\.(json|txt)$/.test(file)) read.push([relative('.', file).replaceAll(sep, '/'), text]);
  };
  const entry = realpathSync(script);
  const options = { inPlace: false, external, head: head + UNPACK_RUNTIME + PRELUDE };
  const standIns = packedModules((await bundle(entry, options)).inputs);
  const { code, map, warnings } = await bundle(entry, { ...options, standIns, onSource });
  // Files are read in any order, and the same source should give the same bytes.
  const debugging = pack(JSON.stringify({ map, sources: Object.fromEntries(read.sort()) }));
  return { code: `${code}function __debugging() {\n  return ${debugging};\n}\n`, warnings };
}
