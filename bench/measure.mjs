import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { tempFolder } from '../spec/support/files.mjs';
import { cleanEnv } from '../spec/support/processes.mjs';

let reports;

export function median(numbers) {
  const sorted = numbers.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Gives each contender's median. They take turns, so that a slow moment of the machine falls on all alike. */
export async function race(contenders, rounds) {
  const results = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (let round = -1; round < rounds; round++) {
    for (const [name, measure] of Object.entries(contenders)) {
      const result = await measure();
      // The first round only warms the caches.
      if (round >= 0) results[name].push(result);
    }
  }
  return Object.fromEntries(Object.entries(results).map(([name, list]) => [name, median(list)]));
}

function runChecked([program, ...args], { expect, env, ...options }) {
  const result = spawnSync(program, args, { env: { ...cleanEnv, ...env }, encoding: 'utf8', ...options });
  if (result.status !== 0 || !result.stdout.includes(expect)) {
    throw new Error(`${program} ${args.join(' ')} did not print "${expect}":\n${result.stdout}${result.stderr}`);
  }
  return result;
}

/** The milliseconds of a whole process, which must print `options.expect`. */
export function timeProcess(command, options) {
  const start = performance.now();
  runChecked(command, options);
  return performance.now() - start;
}

/** The same for a short process, as the median of a few. Node's own spawn would add several milliseconds to each. */
export function timeShortProcess(command, options) {
  runChecked(command, options);
  const file = `${(reports ??= tempFolder())}/times.json`;
  const flags = ['--shell=none', '--runs=5', '--output=pipe', '--export-json', file];
  runChecked(['hyperfine', ...flags, command.map((word) => `'${word}'`).join(' ')], { ...options, expect: '' });
  return JSON.parse(fs.readFileSync(file, 'utf8')).results[0].median * 1000;
}

/** The peak resident memory of a process in MB, from GNU time. `wrap` may put the timed command in a pipeline. */
export function peakMemory(command, options, wrap = (timed) => timed) {
  const { stderr } = runChecked(wrap(['/usr/bin/time', '-f', '%M', ...command]), options);
  return (Number(stderr.trim().split('\n').at(-1)) * 1024) / 1e6;
}
