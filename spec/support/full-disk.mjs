// A real file system that is small enough to fill, in a mount that only one process sees.
import { spawnSync } from 'node:child_process';
import { root, tempFolder } from './files.mjs';
import { run } from './processes.mjs';
import { skipUnless } from './programs.mjs';

const mounted = (folder) => [
  '-Urm',
  'sh',
  '-c',
  'mount -t tmpfs -o size=64k tmpfs "$0" && cd "$0" && exec "$@"',
  folder,
];

export const needsSmallDisk = () =>
  skipUnless(spawnSync('unshare', [...mounted(tempFolder()), 'true']).status === 0, 'unshare -Urm is not allowed');

const PRELUDE = `const fs = require('fs'), load = require('module').createRequire(${JSON.stringify(`${root}/`)});
  const fill = () => { try { for (;;) fs.appendFileSync('filler', Buffer.alloc(4096)) } catch {} };
  const failure = (work) => (async () => work())().then(() => 'no error', (error) => error.message);`;

/**
 * Runs the body of an async function on a disk of 64 KiB, which is its current folder, and gives what it returns.
 * It has `fs`, `load` for our modules, `fill()`, and `failure(work)` for an error's message.
 */
export async function onSmallDisk(code, options) {
  const script = `${PRELUDE} (async () => { ${code} })().then((result) => fs.writeSync(1, JSON.stringify(result)))`;
  const { stdout, stderr } = await run('unshare', [...mounted(tempFolder()), process.execPath, '-e', script], options);
  if (stdout === '') throw new Error(stderr);
  return JSON.parse(stdout);
}
