// A script built for Node: a shell script that starts Node, then the code, and on the last line V8's cache of that code.
import { basename, dirname, join } from 'node:path';
import type { SharedModules } from '../../bundling/formats';
import { isInLibrary } from '../../bundling/packages';
import { LOAD_FLAGS, NODE_FILE_START, quoteForShell, RESIDENT_START } from '../../programs/built-file';
import { CACHED_SCRIPT_NAME, cacheLine, LOAD_WITH_CACHE } from './code-cache';
import { compile, type Compiled, type CompileOptions } from './compile';
import { type PackedTexts, packOnDemandModules } from './packing';
import { NODE, startScript } from './start-script';

/**
 * Without its compiler Node has no WebAssembly. Node 20 and 22 compile their HTTP parser as soon as anything uses
 * FormData, Request or Response, and would crash. This puts that failure off until fetch() needs the parser.
 */
const WITHOUT_WEBASSEMBLY = `if (typeof WebAssembly === 'undefined') {
  const fail = () => {
    throw new Error("fetch() needs WebAssembly, which does not fit in the host's limit on memory (RLimitMEM). Ask your host for 1536 MB, use node:https, or build with --standalone");
  };
  const standIn = { compile: async () => {}, instantiate: async () => ({ get exports() { fail(); } }), Module: fail };
  const get = () => (new Error().stack?.includes('node:internal/deps/undici') ? standIn : undefined);
  Object.defineProperty(globalThis, 'WebAssembly', { configurable: true, get });
}
`;

/** To Node the shell script is a comment. `set -f` keeps the shell from reading its start as a pattern. */
const head = (node: string): string => `${NODE_FILE_START} 2; set -f; node=${quoteForShell(node)}
':' /*
load=${quoteForShell(LOAD_WITH_CACHE)}
${startScript({ ...NODE, command: '"$node" $flags -e "$load" -- "$0" "$@"' })}*/
const __namesInStacks = [__filename, '${CACHED_SCRIPT_NAME}'];
${WITHOUT_WEBASSEMBLY}`;

/** `node` is the program as the server will find it. */
export async function compileForNode(script: string, options: CompileOptions, node: string): Promise<Compiled> {
  let usesHost = false;
  const onImport = (_: string, file: string, shared: SharedModules): void => {
    const [, name] = /^(index|host)\.m?js$/.exec(basename(file)) ?? [];
    if (name === undefined || !isInLibrary(file)) return;
    shared.hold(name, join(dirname(file), `${name}.js`));
    if (name === 'host') shared.hold('resident', join(dirname(file), 'resident-start.js'));
    usesHost ||= name === 'host';
  };
  const texts: PackedTexts = new Map();
  const added = { head: head(node), plugin: packOnDemandModules(texts), onImport, texts };
  const { code, packed, warnings } = await compile(script, options, added);
  const whole = usesHost ? `${code}${RESIDENT_START}\n` : code;
  // Node takes no cache for a file that it loads itself. But only there does import() work, and only there can a
  // package that was left out find the file that called it.
  const needsNodesLoader = options.external.length > 0 || /\bimport\(/.test(whole);
  if (needsNodesLoader) return { code: whole.replace(LOAD_WITH_CACHE, LOAD_FLAGS[1]!) + packed, warnings };
  return { code: whole + packed + cacheLine(whole), warnings };
}
