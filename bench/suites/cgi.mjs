// Whole CGI processes: a GET, a GET through the resident bridge, and a large upload.
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { cli, project, writeFiles } from '../../spec/support/files.mjs';
import { multipart, MULTIPART } from '../../spec/support/http.mjs';
import { peakMemory, race, timeProcess, timeShortProcess } from '../measure.mjs';

const HELLO = "q.print(q.header('text/plain'), 'Hello, ', q.param('name'))";
const PERL =
  'use CGI::Simple; $CGI::Simple::POST_MAX = -1; $CGI::Simple::DISABLE_UPLOADS = 0; my $q = CGI::Simple->new;';
const SCRIPTS = {
  'empty.cjs': '',
  'empty.mjs': '',
  'nothing.cjs': "require('nothing');",
  'hello.cjs': `const { Query } = require('cgi-simple'); const q = new Query(); ${HELLO};`,
  'hello.mjs': `import { Query } from 'cgi-simple'; const q = new Query(); ${HELLO};`,
  'hosted.cjs': `require('cgi-simple/host').handle((q) => ${HELLO});`,
  'hello.pl': `#!/usr/bin/perl\n${PERL} print $q->header('text/plain'), 'Hello, ', scalar $q->param('name');`,
  'upload.cjs': `const q = require('cgi-simple').Query.fromEnv({ uploads: true, postMax: -1 });
    q.print(q.header(), q.upload('f').size, ' bytes');`,
  'upload.pl': `${PERL} print $q->header, -s $q->upload('f.bin'), ' bytes';`,
};

const ms = (time) => `${time.toFixed(1)} ms`;
const node = (file) => [process.execPath, file];

async function gets(cwd, rounds) {
  const bridge = (...flags) =>
    execFileSync(process.execPath, [cli, 'resident', 'hosted.cjs', '--run-dir', '.', '--idle', '3', ...flags], { cwd });
  bridge('--output', 'shell.cgi');
  bridge('--output', 'direct.cgi', '--direct');
  // The least that any package with import paths costs: Node resolves them, and loads an empty file.
  writeFiles(`${cwd}/node_modules/nothing`, { 'package.json': '{ "exports": "./index.js" }', 'index.js': '' });
  const env = { GATEWAY_INTERFACE: 'CGI/1.1', REQUEST_METHOD: 'GET', QUERY_STRING: 'name=Kim' };
  const time =
    (command, expect = 'Hello, Kim') =>
    () =>
      timeShortProcess(command, { cwd, env, expect });
  const t = await race(
    {
      emptyCjs: time(node('empty.cjs'), ''),
      nothing: time(node('nothing.cjs'), ''),
      cjs: time(node('hello.cjs')),
      hosted: time(node('hosted.cjs')),
      emptyMjs: time(node('empty.mjs'), ''),
      mjs: time(node('hello.mjs')),
      perl: time(['./hello.pl']),
    },
    rounds,
  );
  const bridged = await race(
    { direct: time(['./direct.cgi']), shell: time(['./shell.cgi']), perl: time(['./hello.pl']) },
    rounds * 5,
  );
  const overEmpty = (kind, ours, empty) => ({
    measure: `A plain GET ${kind}, time against an empty Node script`,
    value: ours / empty,
    figures: `${ms(ours)}; empty ${ms(empty)}`,
  });
  const overPerl = (kind, ours) => ({
    measure: `A GET through the resident bridge ${kind}, speed against Perl started anew`,
    value: bridged.perl / ours,
    figures: `${ms(ours)}; Perl ${ms(bridged.perl)}`,
  });
  return [
    { ...overEmpty('in CommonJS', t.cjs, t.emptyCjs), atMost: 1.15, aim: 1.05 },
    { ...overEmpty('as an ES module', t.mjs, t.emptyMjs), atMost: 1.15, aim: 1.05 },
    overEmpty('through `handle`', t.hosted, t.emptyCjs),
    overEmpty('that only requires an empty package', t.nothing, t.emptyCjs),
    { measure: 'A plain GET, time against Perl', value: t.cjs / t.perl, figures: `${ms(t.cjs)}; Perl ${ms(t.perl)}` },
    { ...overPerl('with `--direct`', bridged.direct), atLeast: 6, aim: 8 },
    overPerl('with its shell', bridged.shell),
  ];
}

async function upload(cwd, mebibytes, rounds) {
  const size = mebibytes * 2 ** 20;
  fs.writeFileSync(
    `${cwd}/body`,
    multipart(['name="f"; filename="f.bin"\r\nContent-Type: image/png', randomBytes(size)]),
  );
  const CONTENT_LENGTH = String(fs.statSync(`${cwd}/body`).size);
  const options = {
    cwd,
    expect: `${size} bytes`,
    env: { REQUEST_METHOD: 'POST', CONTENT_TYPE: MULTIPART['content-type'], CONTENT_LENGTH },
  };
  const piped = (command) => ['sh', '-c', 'cat body | "$@"', '-', ...command];
  const t = await race(
    {
      ours: () => timeProcess(piped(node('upload.cjs')), options),
      perl: () => timeProcess(piped(['perl', 'upload.pl']), options),
    },
    rounds,
  );
  const peak = await race(
    {
      ours: () => peakMemory(node('upload.cjs'), options, piped),
      empty: () => peakMemory(node('empty.cjs'), { cwd, expect: '' }),
    },
    3,
  );
  return [
    {
      measure: `A ${mebibytes} MiB upload from a pipe, time against Perl`,
      value: t.ours / t.perl,
      atMost: 0.9,
      aim: 0.6,
      figures: `${ms(t.ours)}; Perl ${ms(t.perl)}`,
    },
    {
      measure: 'Its peak memory over empty Node',
      value: peak.ours - peak.empty,
      unit: ' MB',
      atMost: 25,
      figures: `${peak.ours.toFixed(0)} MB; empty ${peak.empty.toFixed(0)} MB`,
    },
  ];
}

export default async function ({ quick }) {
  const folder = project(SCRIPTS);
  return [...(await gets(folder, quick ? 1 : 30)), ...(await upload(folder, quick ? 8 : 256, quick ? 1 : 9))];
}
