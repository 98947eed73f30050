// The memory that sendFile takes for a large file, in a bare script and under each kind of host.
import fs from 'node:fs';
import { project } from '../../spec/support/files.mjs';
import { freePort, run, startServer } from '../../spec/support/processes.mjs';
import { which } from '../../spec/support/programs.mjs';
import { startNginx } from '../../spec/support/web-servers.mjs';
import { peakMemory } from '../measure.mjs';

const SEND = "(q) => q.sendFile(__dirname + '/' + q.param('file'))";
const SCRIPTS = {
  'empty.cjs': '',
  'bare.cjs': `(${SEND})(new (require('cgi-simple').Query)());`,
  'hosted.cjs': `require('cgi-simple/host').handle(${SEND});`,
  'fastcgi.cjs': `require('cgi-simple/host').listenFastCGI(${SEND}, { port: Number(process.argv[2]) });`,
  'http.cjs': `require('node:http').createServer(require('cgi-simple/host').toNodeListener(${SEND})).listen(process.argv[2], '127.0.0.1');`,
};

function asCgi(cwd, script, size) {
  const env = { REQUEST_METHOD: 'GET', QUERY_STRING: 'file=large' };
  const counted = (command) => ['sh', '-c', '"$@" | (sed -u "/^.$/q" > /dev/null; wc -c)', '-', ...command];
  return peakMemory([process.execPath, script], { cwd, env, expect: String(size) }, counted);
}

async function asServer(cwd, script, size) {
  const port = await freePort();
  const worker = await startServer(process.execPath, [script, port], port, { cwd });
  const config = `location / { include fastcgi_params; fastcgi_buffering off; fastcgi_pass 127.0.0.1:${port}; }`;
  const front = script === 'fastcgi.cjs' ? await startNginx(cwd, { config }) : undefined;
  try {
    const url = `${front?.url ?? `http://127.0.0.1:${port}`}/?file=large`;
    const { stdout } = await run(which('curl'), ['-so', '/dev/null', '-w', '%{size_download}', url]);
    if (Number(stdout) !== size) throw new Error(`${script} sent ${stdout} bytes`);
    return (/VmHWM:\s*(\d+)/.exec(fs.readFileSync(`/proc/${worker.child.pid}/status`, 'utf8'))[1] * 1024) / 1e6;
  } finally {
    await Promise.all([front?.stop(), worker.stop()]);
  }
}

export default async function ({ quick }) {
  const [cwd, mebibytes] = [project({ ...SCRIPTS, large: '' }), quick ? 8 : 1024];
  const size = mebibytes * 2 ** 20;
  fs.truncateSync(`${cwd}/large`, size);
  const empty = peakMemory([process.execPath, 'empty.cjs'], { cwd, expect: '' });
  const peaks = {
    'from a bare script': asCgi(cwd, 'bare.cjs', size),
    'through `handle`': asCgi(cwd, 'hosted.cjs', size),
    'under FastCGI': await asServer(cwd, 'fastcgi.cjs', size),
    'under node:http': await asServer(cwd, 'http.cjs', size),
  };
  return Object.entries(peaks).map(([where, peak]) => ({
    measure: `A ${mebibytes} MiB download ${where}, peak memory over empty Node`,
    value: peak - empty,
    unit: ' MB',
    atMost: 25,
    figures: `${peak.toFixed(0)} MB; empty ${empty.toFixed(0)} MB`,
  }));
}
