// The code that runs before a built script, on Node and standalone alike.
import { SOURCES_KEY } from '../../../lib/response/stack-frames';
import { ENVIRON_VARIABLE } from './start-script';

/** The name of the packed text that holds the source maps and the source. */
export const DEBUGGING = 'debugging';

const VARIABLES = String.raw`if (process.env.${ENVIRON_VARIABLE} !== undefined) {
  const first = new Map();
  for (const [, name, value] of process.env.${ENVIRON_VARIABLE}.matchAll(/^(\w+)=([^\n]*)/gm)) {
    if (first.has(name)) process.env[name] = first.get(name);
    else first.set(name, value);
  }
  delete process.env.${ENVIRON_VARIABLE};
}
// A client's Proxy header arrives as HTTP_PROXY, which Bun's fetch and many packages take for the proxy to use.
if (process.env.REQUEST_METHOD) delete process.env.HTTP_PROXY;
`;

/**
 * The source maps and the source lie in the code, since its file may be replaced while it runs. They are unpacked
 * only when a stack is looked at: Node's own support would do that at every start.
 */
const STACKS = String.raw`{
  let unpacked, maps;
  const unpack = () => (unpacked ??= JSON.parse(__unpack('${DEBUGGING}')));
  const toSource = (place, line, column) => {
    maps ??= unpack().maps.map((map) => new (require('node:module').SourceMap)(map));
    const entry = maps.map((map) => map.findEntry(line - 1, column - 1)).find(({ generatedLine }) => generatedLine === line - 1);
    return entry ? [entry.originalSource, entry.originalLine + 1, entry.originalColumn + 1].join(':') : place;
  };
  const format = Error.prepareStackTrace ?? ((error, frames) => [Error.prototype.toString.call(error), ...frames].join('\n    at '));
  const places = () => new RegExp('(?:' + __namesInStacks.map((name) => name.replace(/\W/g, '\\$&')).join('|') + '):(\\d+):(\\d+)', 'g');
  Error.prepareStackTrace = (error, frames) => format(error, frames).replace(places(), toSource);
  globalThis[Symbol.for('${SOURCES_KEY}')] = () => unpack().sources;
}
`;

/** A relative home starts at the built file's folder. */
function homeSetting(home: string): string {
  const path = home.startsWith('/') ? JSON.stringify(home) : `__filename + ${JSON.stringify(`/../${home}`)}`;
  return `globalThis[Symbol.for('cgi-simple.home')] = ${path};\n`;
}

/** It needs `__filename`, `__namesInStacks` and `__unpack`. */
export const prelude = (home: string | undefined): string =>
  VARIABLES + STACKS + (home === undefined ? '' : homeSetting(home));
