// What the suites of whole CGI processes share.
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { cli } from '../spec/support/files.mjs';
import { multipart, MULTIPART } from '../spec/support/http.mjs';
import { peakMemory, race, timeProcess } from './measure.mjs';

export const HELLO = "q.print(q.header('text/plain'), 'Hello, ', q.param('name'))";
export const PERL =
  '#!/usr/bin/perl\nuse CGI::Simple; $CGI::Simple::POST_MAX = -1; $CGI::Simple::DISABLE_UPLOADS = 0; my $q = CGI::Simple->new;';
export const SCRIPTS = {
  'empty.cjs': '',
  'hello.mjs': `import { Query } from 'cgi-simple'; const q = new Query(); ${HELLO};`,
  'hosted.cjs': `require('cgi-simple/host').handle((q) => ${HELLO});`,
  'hello.pl': `${PERL} print $q->header('text/plain'), 'Hello, ', scalar $q->param('name');`,
  'upload.cjs': `const q = require('cgi-simple').Query.fromEnv({ uploads: true, postMax: -1 });
    q.print(q.header(), q.upload('f').size, ' bytes');`,
  'upload.pl': `${PERL} print $q->header, -s $q->upload('f.bin'), ' bytes';`,
};
export const GET = { GATEWAY_INTERFACE: 'CGI/1.1', REQUEST_METHOD: 'GET', QUERY_STRING: 'name=Kim' };

export const ms = (time) => `${time.toFixed(1)} ms`;
export const runCli = (cwd, ...args) => execFileSync(process.execPath, [cli, ...args], { cwd });

/** Measures a large upload to the command `ours`: times against Perl, and peak megabytes against `empty`. */
export async function raceUpload(cwd, ours, empty, quick) {
  const mebibytes = quick ? 8 : 256;
  const size = mebibytes * 2 ** 20;
  const body = multipart(['name="f"; filename="f.bin"\r\nContent-Type: image/png', randomBytes(size)]);
  fs.writeFileSync(`${cwd}/body`, body);
  const env = { REQUEST_METHOD: 'POST', CONTENT_TYPE: MULTIPART['content-type'], CONTENT_LENGTH: String(body.length) };
  const options = { cwd, env, expect: `${size} bytes` };
  const piped = (command) => ['sh', '-c', 'cat body | "$@"', '-', ...command];
  const time = await race(
    { ours: () => timeProcess(piped(ours), options), perl: () => timeProcess(piped(['./upload.pl']), options) },
    quick ? 1 : 9,
  );
  const peak = await race(
    { ours: () => peakMemory(ours, options, piped), empty: () => peakMemory(empty, { cwd, expect: '' }) },
    3,
  );
  const memory = {
    value: peak.ours - peak.empty,
    unit: ' MB',
    atMost: 25,
    figures: `${peak.ours.toFixed(0)} MB; empty ${peak.empty.toFixed(0)} MB`,
  };
  return { mebibytes, time, memory };
}
