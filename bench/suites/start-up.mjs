// What each start-up measure saves a plain GET on Node. One that saves less than a twentieth is not worth its code.
import { buildSync } from 'esbuild';
import { project } from '../../spec/support/files.mjs';
import { GET, runCli } from '../cgi.mjs';
import { race, timeShortProcess } from '../measure.mjs';

const HELLO = "const q = new (require('cgi-simple').Query)(); q.print(q.header(), 'Hello, ', q.param('name'));";
const LOAD_ALL = `const dist = __dirname + '/node_modules/cgi-simple/dist/';
  for (const file of require('fs').readdirSync(dist)) if (file.startsWith('lazy-')) require(dist + file);`;

const node = (file) => [process.execPath, file];

/** Each measure, a command that lacks it, and one that has it. */
const MEASURES = [
  ['loading parts on demand', node('eager.cjs'), node('plain.cjs')],
  ['leaving process.stdout unmade', node('stdout.cjs'), node('plain.cjs')],
  ["packing a built file's rarely used parts", node('bundled.cjs'), node('uncached/plain.cgi')],
  ["a built file's code cache", ['uncached/plain.cgi'], ['built/plain.cgi']],
];

export default async function ({ quick }) {
  const cwd = project({ 'plain.cjs': HELLO, 'eager.cjs': LOAD_ALL + HELLO, 'stdout.cjs': `process.stdout; ${HELLO}` });
  runCli(cwd, 'build', 'plain.cjs', '--out-dir', 'built');
  // A file that leaves a package out gets no cache.
  runCli(cwd, 'build', 'plain.cjs', '--out-dir', 'uncached', '--external', 'unused');
  buildSync({ entryPoints: [`${cwd}/plain.cjs`], outfile: `${cwd}/bundled.cjs`, bundle: true, platform: 'node' });

  const time = (command) => () => timeShortProcess(command, { cwd, env: GET, expect: 'Hello, Kim' });
  const rows = [];
  for (const [name, lacking, having] of MEASURES) {
    const times = await race({ lacking: time(lacking), having: time(having) }, quick ? 1 : 15);
    rows.push({
      measure: `A plain GET without ${name}, time against one with it`,
      value: times.lacking / times.having,
      atLeast: 1.05,
      figures: `${times.lacking.toFixed(1)} ms against ${times.having.toFixed(1)} ms`,
    });
  }
  return rows;
}
