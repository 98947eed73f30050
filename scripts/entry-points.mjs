import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('..', import.meta.url));

const manifest = JSON.parse(fs.readFileSync(path.join(root, 'package.json'), 'utf8'));

/** The import paths in package.json. `./a/b` is built from lib/a/b.ts or lib/a/b/index.ts. */
export const entryPoints = Object.entries(manifest.exports)
  .filter(([, target]) => typeof target === 'object')
  .map(([subpath, target]) => {
    const stem = `lib/${subpath === '.' ? 'index' : subpath.slice(2)}`;
    return {
      specifier: path.posix.join(manifest.name, subpath),
      name: path.basename(target.default, '.js'),
      source: fs.existsSync(path.join(root, `${stem}.ts`)) ? `${stem}.ts` : `${stem}/index.ts`,
    };
  });
