// Each parser at a usual size and at ten times it. Growth in step is about 10×; a quadratic parser shows 100×.
import { execFileSync } from 'node:child_process';
import { targetNames } from '../../fuzz/targets.mjs';
import { root } from '../../spec/support/files.mjs';

// Below these, a figure is mostly noise.
const [LEAST_MS, LEAST_BYTES] = [0.05, 100_000];

function worst(results, key, least) {
  const growths = results.map((result) => ({ ...result, growth: result[key][1] / Math.max(result[key][0], least) }));
  return growths.sort((a, b) => b.growth - a.growth)[0];
}

export default async function ({ quick }) {
  const rows = [];
  for (const name of targetNames) {
    const args = ['--import', 'tsx', '--expose-gc', 'bench/grow.mjs', name, quick ? '0' : '300'];
    const results = JSON.parse(execFileSync(process.execPath, args, { cwd: root }));
    const [time, memory] = [worst(results, 'times', LEAST_MS), worst(results, 'memory', LEAST_BYTES)];
    const times = time.times.map((value) => value.toFixed(2)).join(' to ');
    rows.push({
      measure: `${name}: time for ${(time.usualSize * 10) / 1000} kB against ${time.usualSize / 1000} kB, worst of ${results.length} shapes`,
      value: time.growth,
      atMost: 30,
      figures: `${time.shape}, ${times} ms; memory at worst ${memory.growth.toFixed(1)}×`,
    });
  }
  return rows;
}
