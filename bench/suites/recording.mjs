// What recording costs a request, and whether replay's memory grows with the recording.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { cli, tempFolder, writeFiles } from '../../spec/support/files.mjs';
import { peakMemory, race, timeShortProcess } from '../measure.mjs';

const HELLO = `#!/usr/bin/perl
use CGI; my $q = CGI->new; print $q->header('text/plain'), 'Hello, ', scalar $q->param('name');`;

/** A page of about 2 KB with a new token each time. A visitor with no cookie gets a session. */
const SITE = `const { randomBytes } = require('node:crypto');
  const random = () => randomBytes(16).toString('hex');
  const rows = '<tr><td><a href="?tea=sencha">Sencha</a></td><td>6.00</td></tr>'.repeat(30);
  const server = require('node:http').createServer((request, response) => {
    if (!request.headers.cookie) response.setHeader('Set-Cookie', 'sid=' + random());
    response.setHeader('Content-Type', 'text/html; charset=utf-8');
    request.resume();
    response.end('<table>' + rows + '</table><form><input type="hidden" name="token" value="' + random() + '"></form>');
  });
  server.listen(0, '127.0.0.1', () => console.log(server.address().port));`;

const VISIT = 5;

async function recorderCost(rounds) {
  const cwd = writeFiles(tempFolder(), { 'hello.pl': HELLO, 'www/index.html': '' });
  execFileSync(process.execPath, [cli, 'record', 'hello.pl', '--to', 'r.jsonl', '--output', 'www/hello.cgi'], { cwd });
  const env = { GATEWAY_INTERFACE: 'CGI/1.1', REQUEST_METHOD: 'GET', QUERY_STRING: 'name=Kim' };
  const time = (file) => () => timeShortProcess([file], { cwd, env, expect: 'Hello, Kim' });
  const { recorded, plain } = await race({ recorded: time('www/hello.cgi'), plain: time('./hello.pl') }, rounds);
  if (!fs.readFileSync(`${cwd}/r.jsonl`, 'utf8').includes('Hello, Kim')) throw new Error('Nothing was recorded');
  return {
    measure: 'A recorded GET of a CGI.pm script, time against the same script unrecorded',
    value: recorded / plain,
    figures: `${recorded.toFixed(1)} ms against ${plain.toFixed(1)} ms, so ${(recorded - plain).toFixed(0)} ms more`,
  };
}

/** Every visitor has a session of their own, and every POST sends back the token of the page before it. */
function writeRecording(file, count, page) {
  const id = (n) => (2 ** 52 + n).toString(16).repeat(2);
  const fd = fs.openSync(file, 'w');
  for (let n = 0; n < count; n++) {
    const [isFirst, cookie] = [n % VISIT === 0, `sid=${id(count + Math.floor(n / VISIT))}`];
    const entry = {
      _recording: 1,
      startedDateTime: new Date(n).toISOString(),
      request: {
        method: isFirst ? 'GET' : 'POST',
        url: 'http://shop.test/shop.pl',
        headers: isFirst ? [] : [{ name: 'cookie', value: cookie }],
        postData: isFirst ? undefined : { text: `token=${id(n - 1)}` },
      },
      response: {
        status: 200,
        content: { text: page.replace(/[\da-f]{32}/, id(n)) },
        _head: `Content-Type: text/html\n${isFirst ? `Set-Cookie: ${cookie}\n` : ''}\n`,
      },
      _variables: { SCRIPT_NAME: '/shop.pl' },
    };
    fs.writeSync(fd, `${JSON.stringify(entry)}\n`);
  }
  fs.closeSync(fd);
}

async function replayMemory(few) {
  const server = spawn(process.execPath, ['-e', SITE], { stdio: ['ignore', 'pipe', 'inherit'] });
  const file = `${tempFolder()}/r.jsonl`;
  try {
    const url = `http://127.0.0.1:${Number(await once(server.stdout, 'data'))}/shop.pl`;
    const page = await (await fetch(url)).text();
    const [small, large] = [few, few * 10].map((count) => {
      writeRecording(file, count, page);
      const command = [process.execPath, cli, 'replay', file, '--url', url, '--semantic', '--concurrency', '8'];
      return peakMemory(command, { expect: `: ${count} the same` });
    });
    return {
      measure: `Peak memory of replay for ${(few * 10).toLocaleString('en')} recorded requests, against a tenth as many`,
      value: large / small,
      atMost: 1.25,
      figures: `${large.toFixed(0)} MB against ${small.toFixed(0)} MB`,
    };
  } finally {
    server.kill();
    fs.rmSync(file, { force: true });
  }
}

export default async function ({ quick }) {
  return [await recorderCost(quick ? 1 : 10), await replayMemory(quick ? 50 : 10_000)];
}
