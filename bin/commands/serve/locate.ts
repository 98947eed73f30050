import { realpathSync, type Stats, statSync } from 'node:fs';
import { extname, join, relative, sep } from 'node:path';
import { firstLine } from '../../programs/start';

/** What a URL's path names. */
type Resource =
  | { kind: 'script'; file: string; scriptName: string }
  | { kind: 'file'; file: string; type: string }
  | { kind: 'folder'; folder: string };

const SCRIPT = /\.(cgi|fcgi|pl|py|rb|sh|[cm]?[jt]s|tsx)$/i;

/** Only these are ever sent as they are, so that a backup, a log or a key beside a script stays private. */
const SENT = /^\.(html?|css|txt|svg|png|jpe?g|gif|webp|avif|ico|woff2|pdf)$/;

/** In a folder named `static`, nothing runs, and JavaScript is for the browser. */
const FOR_BROWSER = /^\.(m?js|json)$/;

export const INDEXES = ['html', 'cgi', 'js', 'mjs', 'cjs', 'ts', 'mts', 'cts', 'pl'].map((end) => `index.${end}`);

const isHidden = (name: string): boolean => name.startsWith('.') || name.toLowerCase() === 'node_modules';

function classify(root: string, file: string, stats: Stats, scriptName: string): Resource | undefined {
  const isProgram = firstLine(file).startsWith('#!');
  const extension = extname(file).toLowerCase();
  const isStatic = relative(root, file).split(sep).slice(0, -1).includes('static');
  // A script's copy such as order.cgi.txt is still its source.
  const isCopy = SCRIPT.test(file.slice(0, -extension.length || undefined));
  if (SENT.test(extension) || (isStatic && FOR_BROWSER.test(extension))) {
    const { lookup } = require('mime-types') as typeof import('mime-types');
    const type = String(lookup(extension)).replace(/^text\/.*/, '$&; charset=utf-8');
    return isProgram || isCopy ? undefined : { kind: 'file', file, type };
  }
  const runs = SCRIPT.test(file) || (extension === '' && (stats.mode & 0o111) !== 0);
  return runs && !isStatic ? { kind: 'script', file, scriptName } : undefined;
}

/** The real file at a path, if links lead to nothing outside the root and nothing hidden. */
function inspect(root: string, path: string): [string, Stats] | undefined {
  try {
    const real = realpathSync(path);
    return relative(root, real).split(sep).some(isHidden) ? undefined : [real, statSync(real)];
  } catch {
    return undefined;
  }
}

/** Where there is no NAME.cgi, the TypeScript that it is built from answers, so that a site's links work unbuilt. */
function findEntry(root: string, path: string): [string, Stats] | undefined {
  const sources = path.endsWith('.cgi') ? ['.ts', '.mts', '.cts', '.tsx'].map((end) => path.slice(0, -4) + end) : [];
  return [path, ...sources].map((each) => inspect(root, each)).find(Boolean);
}

/** RFC 3875 3.3: walks a decoded path down from the root. The first file is the script, and the rest its path info. */
export function locate(root: string, path: string): Resource | undefined {
  const segments = path.split('/');
  if (segments[0] !== '' || segments.includes('..') || path.includes('\0')) return undefined;
  let folder = root;
  for (const [index, segment] of segments.entries()) {
    const found = isHidden(segment) ? undefined : findEntry(root, join(folder, segment));
    if (!found) return undefined;
    const [real, stats] = found;
    if (stats.isDirectory()) {
      folder = real;
      continue;
    }
    const resource = stats.isFile() ? classify(root, real, stats, segments.slice(0, index + 1).join('/')) : undefined;
    return resource?.kind === 'file' && index < segments.length - 1 ? undefined : resource;
  }
  return { kind: 'folder', folder };
}
