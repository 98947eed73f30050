// Runs the quick tests, or with --slow the *.slow.test.mjs, or every test whose path starts with one of the arguments.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { root } from './entry-points.mjs';

process.chdir(root);
const { values, positionals } = parseArgs({
  options: { slow: { type: 'boolean', default: false } },
  allowPositionals: true,
});
const wanted = positionals.map((prefix) => path.normalize(prefix));
const isWanted = (file) =>
  wanted.length > 0
    ? wanted.some((prefix) => file.startsWith(prefix))
    : file.endsWith('.slow.test.mjs') === values.slow;
const files = fs
  .readdirSync('spec', { recursive: true })
  .map((file) => path.join('spec', file))
  .filter((file) => file.endsWith('.test.mjs') && !file.includes('node_modules'))
  .filter(isWanted)
  .sort();
if (files.length === 0) throw new Error(`No test file starts with ${wanted.join(' or ')}`);

const flags = ['--import', 'tsx', '--test', '--test-reporter=spec', '--test-concurrency=2'];
process.exitCode = spawnSync(process.execPath, [...flags, ...files], { stdio: 'inherit' }).status ?? 1;
