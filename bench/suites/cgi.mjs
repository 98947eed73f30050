// Whole CGI processes: a GET, a GET through the resident bridge, and a large upload.
import { project, writeFiles } from '../../spec/support/files.mjs';
import { GET, HELLO, ms, raceUpload, runCli, SCRIPTS } from '../cgi.mjs';
import { race, timeShortProcess } from '../measure.mjs';

const MORE = {
  'empty.mjs': '',
  'nothing.cjs': "require('nothing');",
  'hello.cjs': `const { Query } = require('cgi-simple'); const q = new Query(); ${HELLO};`,
};

const node = (file) => [process.execPath, file];

async function gets(cwd, rounds) {
  const bridge = (...flags) => runCli(cwd, 'resident', 'hosted.cjs', '--run-dir', '.', '--idle', '3', ...flags);
  bridge('--output', 'shell.cgi');
  bridge('--output', 'direct.cgi', '--direct');
  // The least that any package with import paths costs: Node resolves them, and loads an empty file.
  writeFiles(`${cwd}/node_modules/nothing`, { 'package.json': '{ "exports": "./index.js" }', 'index.js': '' });
  const time =
    (command, expect = 'Hello, Kim') =>
    () =>
      timeShortProcess(command, { cwd, env: GET, expect });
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
    overEmpty('in CommonJS', t.cjs, t.emptyCjs),
    overEmpty('as an ES module', t.mjs, t.emptyMjs),
    overEmpty('through `handle`', t.hosted, t.emptyCjs),
    overEmpty('that only requires an empty package', t.nothing, t.emptyCjs),
    { measure: 'A plain GET, time against Perl', value: t.cjs / t.perl, figures: `${ms(t.cjs)}; Perl ${ms(t.perl)}` },
    { ...overPerl('with `--direct`', bridged.direct), atLeast: 6, aim: 8 },
    overPerl('with its shell', bridged.shell),
  ];
}

export default async function ({ quick }) {
  const cwd = project({ ...SCRIPTS, ...MORE });
  const rows = await gets(cwd, quick ? 1 : 30);
  const { mebibytes, time, memory } = await raceUpload(cwd, node('upload.cjs'), node('empty.cjs'), quick);
  return [
    ...rows,
    {
      measure: `A ${mebibytes} MiB upload from a pipe, time against Perl`,
      value: time.ours / time.perl,
      atMost: 0.9,
      aim: 0.6,
      figures: `${ms(time.ours)}; Perl ${ms(time.perl)}`,
    },
    { measure: 'Its peak memory over empty Node', ...memory },
  ];
}
