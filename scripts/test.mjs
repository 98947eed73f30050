// Runs the quick tests, or every test whose path starts with one of the arguments.
//   --slow     runs the *.slow.test.mjs in place of the quick ones
//   --node24   runs the core's quick tests on Node 24
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { node24 } from '../spec/support/runtimes.mjs';
import { root } from './entry-points.mjs';

const CORE = ['codec', 'request', 'query', 'standard', 'log', 'host', 'testing', 'forms'].map((name) => `spec/${name}`);

process.chdir(root);
const options = { slow: { type: 'boolean', default: false }, node24: { type: 'boolean', default: false } };
const { values, positionals } = parseArgs({ options, allowPositionals: true });
const startsWithAny = (file, prefixes) => prefixes.some((prefix) => file.startsWith(path.normalize(prefix)));

function isWanted(file) {
  if (positionals.length > 0) return startsWithAny(file, positionals);
  return file.endsWith('.slow.test.mjs') === values.slow && (!values.node24 || startsWithAny(file, CORE));
}

const files = fs
  .readdirSync('spec', { recursive: true })
  .map((file) => path.join('spec', file))
  .filter((file) => file.endsWith('.test.mjs') && !file.includes('node_modules') && isWanted(file))
  .sort();
if (files.length === 0) throw new Error(`No test file starts with ${positionals.join(' or ')}`);

const node = values.node24 ? node24 : process.execPath;
// A script's `#!/usr/bin/env node` must find the same one.
const env = { ...process.env, PATH: path.dirname(node) + path.delimiter + process.env.PATH };
const flags = ['--import', './spec/support/typescript.mjs', '--test', '--test-reporter=spec', '--test-concurrency=3'];
const { status, error } = spawnSync(node, [...flags, ...files], { stdio: 'inherit', env });
if (error) throw error;
process.exitCode = status ?? 1;
