import { realpathSync, type Stats, statSync } from 'node:fs';
import { extname, join, relative, sep } from 'node:path';
import { firstLine } from '../../programs/start';

/** What a URL's path names. */
type Target =
  | { kind: 'script'; file: string; scriptName: string }
  | { kind: 'file'; file: string; type: string }
  | { kind: 'folder'; folder: string };

const SCRIPT = /\.(cgi|fcgi|pl|py|rb|sh|[cm]?[jt]s|tsx)$/i;

/** Only these are ever sent as they are, so that a backup, a log or a key beside a script stays private. */
const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.htm': 'text/html; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.txt': 'text/plain; charset=utf-8',
  '.svg': 'image/svg+xml',
  '.png': 'image/png',
  '.jpg': 'image/jpeg',
  '.jpeg': 'image/jpeg',
  '.gif': 'image/gif',
  '.webp': 'image/webp',
  '.avif': 'image/avif',
  '.ico': 'image/x-icon',
  '.woff2': 'font/woff2',
  '.pdf': 'application/pdf',
};

/** In a folder named `static`, nothing runs, and JavaScript is for the browser. */
const BROWSER_TYPES: Record<string, string> = {
  '.js': 'text/javascript; charset=utf-8',
  '.mjs': 'text/javascript; charset=utf-8',
  '.json': 'application/json',
};

export const INDEXES = [
  'index.html',
  'index.cgi',
  'index.js',
  'index.mjs',
  'index.cjs',
  'index.ts',
  'index.mts',
  'index.cts',
  'index.pl',
];

const isHidden = (name: string): boolean => name.startsWith('.') || name.toLowerCase() === 'node_modules';

function classify(root: string, file: string, stats: Stats, scriptName: string): Target | undefined {
  const isProgram = firstLine(file).startsWith('#!');
  const extension = extname(file).toLowerCase();
  const isStatic = relative(root, file).split(sep).slice(0, -1).includes('static');
  const type = TYPES[extension] ?? (isStatic ? BROWSER_TYPES[extension] : undefined);
  // A script's copy such as order.cgi.txt is still its source.
  const isCopy = SCRIPT.test(file.slice(0, -extension.length || undefined));
  if (type !== undefined) return isProgram || isCopy ? undefined : { kind: 'file', file, type };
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
export function locate(root: string, path: string): Target | undefined {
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
    const target = stats.isFile() ? classify(root, real, stats, segments.slice(0, index + 1).join('/')) : undefined;
    return target?.kind === 'file' && index < segments.length - 1 ? undefined : target;
  }
  return { kind: 'folder', folder };
}
