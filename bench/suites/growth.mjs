// Each parser at a usual size and at ten times it. Growth in step is about 10×; a quadratic parser shows 100×.
import { execFileSync } from 'node:child_process';
import { targetNames } from '../../spec/fuzz/targets.mjs';
import { root } from '../../spec/support/files.mjs';

// Below these, a figure is mostly noise.
const [LEAST_MS, LEAST_BYTES] = [0.05, 100_000];

function worst(results, key, least) {
  const growths = results.map((result) => ({ ...result, growth: result[key][1] / Math.max(result[key][0], least) }));
  return growths.sort((a, b) => b.growth - a.growth)[0];
}

// Between the two steps V8 and malloc start to map fresh pages, which makes even a bare toString() jump 50×.
const SIZES = [10_000, 1_000_000];

export default async function ({ quick }) {
  return targetNames.map((name) => {
    const steps = SIZES.slice(0, quick ? 1 : 2).map((size) => {
      const args = ['--import', 'tsx', '--expose-gc', 'bench/grow.mjs', name, size, quick ? 0 : 200];
      const results = JSON.parse(execFileSync(process.execPath, args, { cwd: root }));
      return { time: worst(results, 'times', LEAST_MS), memory: worst(results, 'memory', LEAST_BYTES) };
    });
    const each = (key) => steps.map((step) => `${step[key].growth.toFixed(0)}×`).join(' and ');
    const [{ time }] = steps.toSorted((a, b) => b.time.growth - a.time.growth);
    return {
      measure: `Time of ${name} for ten times the input`,
      value: time.growth,
      atMost: 30,
      figures: `time ${each('time')}, memory ${each('memory')}; worst: ${time.shape}, ${time.times[1].toFixed(1)} ms`,
    };
  });
}
