// A POST behind nginx, with one worker each. Every contender is tried with and without kept connections.
import assert from 'node:assert/strict';
import { project } from '../../spec/support/files.mjs';
import { ask, FORM } from '../../spec/support/http.mjs';
import { run, startServer } from '../../spec/support/processes.mjs';
import { which } from '../../spec/support/programs.mjs';
import { startNginx } from '../../spec/support/web-servers.mjs';
import { BODY, CHARACTERS } from '../form.mjs';
import { race } from '../measure.mjs';

const FILES = {
  'form.cjs': `require('cgi-simple/host').handle((q) => {
    let sum = 0;
    for (const name of q.param()) sum += q.param(name).length;
    q.print(q.header('text/plain'), sum);
  });`,
  'form.pl': `use CGI::Simple; use FCGI; my $request = FCGI::Request();
    while ($request->Accept >= 0) {
      my ($q, $sum) = (CGI::Simple->new, 0);
      for my $name ($q->param) { utf8::decode(my $value = $q->param($name)); $sum += length $value }
      print $q->header('text/plain'), $sum;
    }`,
  'form.php': `<?php $sum = 0; foreach ($_POST as $value) $sum += iconv_strlen($value); header('Content-Type: text/plain'); echo $sum;`,
  'post.lua': `wrk.method = "POST"; wrk.body = "${BODY}"; wrk.headers["Content-Type"] = "${FORM['content-type']}"`,
};

const WORKERS = {
  ours: [process.execPath, 'form.cjs'],
  perl: [which('perl'), 'form.pl'],
  php: [which('php-cgi'), '-d', 'opcache.enable=1'],
};

// A worker that takes one connection at a time is blocked by a second kept one, so it keeps one, with one client.
const SETTINGS = [
  { keep: false, clients: 32 },
  { keep: true, clients: 1 },
  { keep: true, clients: 32, only: 'ours' },
];

async function start(folder, name, { keep, clients }, index) {
  const socket = `${folder}/data/${name}-${index}`;
  const options = { cwd: folder, env: { PHP_FCGI_MAX_REQUESTS: '0' } };
  const worker = await startServer(
    which('spawn-fcgi'),
    ['-n', '-s', socket, '-M', '0666', '--', ...WORKERS[name]],
    socket,
    options,
  );
  const nginx = await startNginx(folder, {
    http: `keepalive_requests 1000000; upstream app { server unix:${socket}; ${keep ? `keepalive ${clients}; keepalive_requests 1000000;` : ''} }`,
    config: `location / { include fastcgi_params; fastcgi_param SCRIPT_FILENAME ${folder}/form.php;
      fastcgi_keep_conn ${keep ? 'on' : 'off'}; fastcgi_pass app; }`,
  });
  return { url: `${nginx.url}/form`, stop: () => nginx.stop().then(worker.stop) };
}

async function requestsPerSecond(folder, url, clients, seconds) {
  assert.equal((await ask(url, { method: 'POST', headers: FORM, body: BODY })).text, String(CHARACTERS));
  const { stdout } = await run('wrk', ['-t1', `-c${clients}`, `-d${seconds}`, '-s', `${folder}/post.lua`, url]);
  assert.doesNotMatch(stdout, /Non-2xx|Socket errors/);
  return Number(/Requests\/sec: *([\d.]+)/.exec(stdout)[1]);
}

export default async function ({ quick }) {
  const folder = project(FILES);
  const [servers, contenders] = [[], {}];
  for (const name of Object.keys(WORKERS)) {
    for (const [index, settings] of SETTINGS.entries()) {
      if ((settings.only ?? name) !== name) continue;
      const server = await start(folder, name, settings, index);
      servers.push(server);
      contenders[`${name} ${index}`] = () => requestsPerSecond(folder, server.url, settings.clients, quick ? 1 : 3);
    }
  }
  const rates = await race(contenders, quick ? 1 : 5).finally(() =>
    Promise.all(servers.map((server) => server.stop())),
  );
  const best = (name) => Math.max(...SETTINGS.map((_, index) => rates[`${name} ${index}`] ?? 0));
  const rate = (name) => Math.round(best(name)).toLocaleString('en');
  return [
    {
      measure: "A 20-field POST behind nginx, requests a second against Perl's FCGI",
      value: best('ours') / best('perl'),
      atLeast: 2.5,
      aim: 4,
      figures: `${rate('ours')}; Perl ${rate('perl')}, php-cgi ${rate('php')}`,
    },
  ];
}
