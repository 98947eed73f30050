// Reads each module for the bundler, and adds what bundling would take from it.
import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { extname } from 'node:path';
import type { Loader, PartialMessage, Plugin } from 'esbuild';
import { metaDeclaration } from './import-meta';
import { isInPackage } from './packages';

export const CREATE_REQUIRE = 'create-require';

const LOADERS: Record<string, Loader> = { '.ts': 'ts', '.mts': 'ts', '.cts': 'ts', '.tsx': 'tsx', '.jsx': 'jsx' };

/** Windows PowerShell's > writes UTF-16. */
const isUtf16 = (bytes: Buffer): boolean => bytes[0] === 0xff && bytes[1] === 0xfe;

export const decodeSource = (bytes: Buffer): string =>
  bytes.toString(isUtf16(bytes) ? 'utf16le' : 'utf8').replace(/^\ufeff/, '');

/** What in one of the script's own files would go wrong later, and far from its cause. */
function warningsFor(file: string, bytes: Buffer): PartialMessage[] {
  const lines = decodeSource(bytes).split('\n');
  const warn = (pattern: RegExp, id: string, text: string): PartialMessage[] => {
    const line = lines.findIndex((each) => pattern.test(each)) + 1;
    return line > 0 ? [{ id, text, location: { file, line } }] : [];
  };
  const isUnicode = isUtf16(bytes) || isUtf8(bytes);
  return [
    ...warn(/\bcreateRequire\(/, CREATE_REQUIRE, 'what createRequire() loads is not bundled'),
    ...(isUnicode ? [] : warn(/\ufffd/, 'charset', 'a character here is lost; save the file as UTF-8')),
  ];
}

/** Code for a `require` that knows each name in a module's text. The bundler follows `module.require`. */
export function requireFor(text: string): string {
  const names = new Set(Array.from(text.matchAll(/\brequire\(\s*(["'][\w@./:-]+["'])\s*\)/g), ([, name]) => name));
  return `__requireWith({ ${Array.from(names, (name) => `${name}: () => module.require(${name})`).join(', ')} })`;
}

/** A UMD module passes `require` to a function of its own, where the bundler can't follow it. */
function requireDeclaration(text: string): string {
  const passesIt = /\w\(\s*require\s*,\s*exports\b/.test(text) && !/\b(var|let|const|function)\s+require\b/.test(text);
  return passesIt ? `var require = ${requireFor(text)};` : '';
}

export const REQUIRE_RUNTIME = `const __requireWith = (bundled) =>
  Object.assign((name) => (Object.hasOwn(bundled, name) ? bundled[name]() : require(name)), require);`;

/** Puts code on the first line, so that no line moves. "use strict" counts only as the first statement. */
function prepend(code: string, text: string): string {
  if (code === '') return text;
  const source = text.replace(/^#!/, '//');
  const first = source.replace(/^(\s+|\/\/.*|\/\*[^]*?\*\/)*/, '');
  return (/^["']use strict["']/.test(first) ? '"use strict";' : '') + code + source;
}

/** The script itself may have any extension. `onSource` is told of each file that is not a package's. */
export function readSources(script: string, inPlace: boolean, onSource?: (file: string, text: string) => void): Plugin {
  return {
    name: 'read-sources',
    setup(build) {
      build.onLoad({ filter: /./, namespace: 'file' }, ({ path }) => {
        const isOwn = path === script || !isInPackage(path);
        const bytes = readFileSync(path);
        const text = decodeSource(bytes);
        if (isOwn) onSource?.(path, text);
        if (path !== script && !/\.([cm]?[jt]s|[jt]sx|f?cgi)$/.test(path)) return undefined;
        const added = metaDeclaration(text, path === script, inPlace ? path : undefined) + requireDeclaration(text);
        return {
          contents: prepend(added, text),
          loader: LOADERS[extname(path)] ?? 'js',
          warnings: isOwn ? warningsFor(path, bytes) : [],
        };
      });
    },
  };
}
