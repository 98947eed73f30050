// The other runtimes that scripts must work on. Give a path to `needs`, since either may be missing.
import path from 'node:path';
import { root } from './files.mjs';

export const bun = path.join(root, 'node_modules/bun/bin/bun.exe');

/** Your own, or the one that `.ci/run` installs. */
export const node24 = path.resolve(root, process.env.NODE24 || 'build/node24/bin/node');
