// Runs each file of bench/suites, or those named as arguments, and prints one table. `--quick` only shows that they work.
import fs from 'node:fs';
import os from 'node:os';
import { parseArgs } from 'node:util';

const { values, positionals } = parseArgs({ allowPositionals: true, options: { quick: { type: 'boolean' } } });
const all = fs.readdirSync(new URL('suites', import.meta.url)).map((file) => file.replace(/\.mjs$/, ''));
const unknown = positionals.find((name) => !all.includes(name));
if (unknown) throw new Error(`There is no suite ${unknown}. The suites are ${all.join(', ')}`);

const meets = ({ value, atMost = Infinity, atLeast = -Infinity }) => value <= atMost && value >= atLeast;

function target({ atMost, atLeast, aim }) {
  if (atMost === undefined && atLeast === undefined) return '';
  return `${atMost === undefined ? `≥ ${atLeast}` : `≤ ${atMost}`}${aim === undefined ? '' : `, aim ${aim}`}`;
}

console.log(`Node ${process.versions.node}, ${os.cpus().length} × ${os.cpus()[0].model}\n`);
console.log('| Measure | Result | Target | Figures |\n| --- | --- | --- | --- |');
for (const name of positionals.length > 0 ? positionals : all) {
  // A suite gives rows of { measure, value, unit?, atMost?, atLeast?, aim?, figures }.
  const { default: suite } = await import(`./suites/${name}.mjs`);
  for (const row of await suite({ quick: values.quick ?? false })) {
    const result = `${row.value.toFixed(2)}${row.unit ?? '×'}${meets(row) ? '' : ' MISSED'}`;
    console.log(`| ${row.measure} | ${result} | ${target(row)} | ${row.figures} |`);
    if (!meets(row) && !values.quick) process.exitCode = 1;
  }
}
