// The other runtimes that scripts must work on. Give a path to `needs`, since either may be missing.
import path from 'node:path';
import { root } from './files.mjs';

export const bun = path.join(root, 'node_modules/bun/bin/bun.exe');

/** From `npm ci --prefix spec/runtimes`. */
export const node24 = path.join(root, 'spec/runtimes/node_modules/node/bin/node');
