// What each start-up measure saves a plain GET on Node. One that saves less than a twentieth is not worth its code.
import { project } from '../../spec/support/files.mjs';
import { race, timeShortProcess } from '../measure.mjs';

const HELLO = "const q = new (require('cgi-simple').Query)(); q.print(q.header(), 'Hello, ', q.param('name'));";
const WITHOUT = {
  'loading parts on demand': `const dist = __dirname + '/node_modules/cgi-simple/dist/';
    for (const file of require('fs').readdirSync(dist)) if (file.startsWith('lazy-')) require(dist + file);`,
  'leaving process.stdout unmade': 'process.stdout;',
};

export default async function ({ quick }) {
  const scripts = { plain: '', ...WITHOUT };
  const cwd = project(Object.fromEntries(Object.entries(scripts).map(([name, code]) => [`${name}.cjs`, code + HELLO])));
  const options = { cwd, env: { REQUEST_METHOD: 'GET', QUERY_STRING: 'name=Kim' }, expect: 'Hello, Kim' };
  const time = (name) => [name, () => timeShortProcess([process.execPath, `${name}.cjs`], options)];
  const times = await race(Object.fromEntries(Object.keys(scripts).map(time)), quick ? 1 : 15);
  return Object.keys(WITHOUT).map((name) => ({
    measure: `A plain GET without ${name}, time against one with it`,
    value: times[name] / times.plain,
    atLeast: 1.05,
    figures: `${times[name].toFixed(1)} ms against ${times.plain.toFixed(1)} ms`,
  }));
}
