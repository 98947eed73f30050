// Each parser's cost for a byte, at every size. A quadratic parser's grows tenfold at each step.
import { execFileSync } from 'node:child_process';
import { targetNames } from '../../spec/fuzz/targets.mjs';
import { root } from '../../spec/support/files.mjs';

const SIZES = [10_000, 100_000, 1_000_000, 10_000_000];

/** Below this many nanoseconds for a byte, a figure shows the processor's cache and not the parser. */
const LEAST_NS = 2;

const lastStep = ({ times }) => Math.max(times.at(-1), LEAST_NS) / Math.max(times.at(-2), LEAST_NS);
const list = (figures) => figures.map((figure) => Number(figure.toPrecision(2))).join(', ');

export default async function ({ quick }) {
  return targetNames.map((name) => {
    const args = [
      '--import',
      'tsx',
      '--expose-gc',
      'bench/grow.mjs',
      name,
      quick ? 0 : 200,
      ...SIZES.slice(0, quick ? 2 : 4),
    ];
    const results = JSON.parse(execFileSync(process.execPath, args, { cwd: root }));
    const highest = (key) => results[0][key].map((_, at) => Math.max(...results.map((result) => result[key][at])));
    const [steepest] = results.toSorted((a, b) => lastStep(b) - lastStep(a));
    return {
      measure: `Time for a byte of ${name}, at the largest size against the one before`,
      value: lastStep(steepest),
      atMost: 3,
      figures: `slowest input at each size: ${list(highest('times'))} ns, ${list(highest('memory'))} bytes; steepest: ${steepest.shape}, ${list(steepest.times)} ns`,
    };
  });
}
