// Files that real browsers and servers write, and the wrapper under real servers.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { chromium } from 'playwright-core';
import { project, tempFolder, writeFiles } from '../support/files.mjs';
import { ask, open } from '../support/http.mjs';
import { freePort, runCli, until } from '../support/processes.mjs';
import { needs, which } from '../support/programs.mjs';
import { apacheModule, startApache, startLighttpd, startNginx } from '../support/web-servers.mjs';

/** A Latin-1 page whose form has a new token each time, which must match the cookie. */
const GUESTBOOK = `#!/usr/bin/perl
use CGI qw(:standard);
my $token = join '', map { sprintf '%08x', rand 2**32 } 1, 2;
my $stale = request_method() eq 'POST' && param('token') ne cookie('sid');
print header(-status => $stale ? 403 : 200, -cookie => cookie(sid => $token)), "<h1>Caf\\xe9 ", escapeHTML(param('name') // ''), '</h1>';
print qq(<form method="post" $_><input type="hidden" name="token" value="$token"><input name="name"><input type="file" name="f"><button>Sign</button></form>)
  for '', 'enctype="multipart/form-data"';
`;

const cgiConfig = (www) => `<Directory "${www}">\nOptions +ExecCGI\nAddHandler cgi-script .cgi\n</Directory>`;

/** Has Chromium's own developer tools watch a page, and gives what they export: with cookies, and without. */
async function exportHars(use) {
  const port = await freePort();
  const flags = [`--remote-debugging-port=${port}`, `--remote-allow-origins=http://127.0.0.1:${port}`];
  const browser = await chromium.launch({ executablePath: which('chromium'), args: ['--disable-gpu', ...flags] });
  try {
    const [page, tools] = [await browser.newPage(), await browser.newPage()];
    const { targetInfo } = await (await page.context().newCDPSession(page)).send('Target.getTargetInfo');
    const socket = `127.0.0.1:${port}/devtools/page/${targetInfo.targetId}`;
    await tools.goto(`http://127.0.0.1:${port}/devtools/devtools_app.html?ws=${socket}&panel=network`);
    await tools.getByLabel(/^(Preserve|Keep) log$/).check();
    await use(page);
    const write = async (sanitize) => {
      const files = ['./models/har/har.js', './models/logs/logs.js', './core/common/common.js'];
      const [har, logs, common] = await Promise.all(files.map((file) => import(file)));
      const stream = new common.StringOutputStream.StringOutputStream();
      const requests = logs.NetworkLog.NetworkLog.instance().requests();
      await har.Writer.Writer.write(stream, requests, { sanitize }, new common.Progress.Progress());
      return stream.data();
    };
    await tools.getByText('last.txt').first().waitFor();
    return { 'whole.har': await tools.evaluate(write, false), 'sanitized.har': await tools.evaluate(write, true) };
  } finally {
    await browser.close();
  }
}

test(
  "Chromium's HAR files replay, but for the upload that they lack",
  needs('chromium', 'apache2', 'perl:CGI'),
  async (t) => {
    const cwd = writeFiles(tempFolder(), { 'book.cgi': GUESTBOOK, 'wrong.cgi': GUESTBOOK.replace('Caf', 'Kaf') });
    const server = await startApache(cwd);
    t.after(server.stop);
    const hars = await exportHars(async (page) => {
      const sign = (index) => Promise.all([page.waitForNavigation(), page.locator('button').nth(index).click()]);
      await page.goto(`${server.url}/book.cgi`);
      await page
        .locator('[name=f]')
        .nth(1)
        .setInputFiles({ name: 'a.png', mimeType: 'image/png', buffer: Buffer.from('PNG') });
      await sign(1);
      await page.goto(`${server.url}/book.cgi/again?x=1`);
      await page.locator('[name=name]').first().fill('Zoë');
      await sign(0);
      await page.evaluate(() => fetch('/last.txt').then((response) => response.text()));
    });
    writeFiles(cwd, hars);

    for (const har of Object.keys(hars)) {
      const replay = (...args) => runCli(['replay', har, ...args], { cwd });
      const all = await replay('book.cgi', '--keep-going');
      assert.match(all.stdout, /^Record 2 .* failed\n {2}not sent: the file does not hold the body/);
      assert.match(all.stdout, /3 the same, 0 different, 1 failed\n[^]*Skipped \d entr.*not for \/book.cgi/);
      assert.equal((await replay('--url', `${server.url}/book.cgi`, '-r', '1,3-', '--semantic')).status, 0);
      assert.equal((await replay('book.cgi', '--compare', 'book.cgi', '-r', '1,3-', '--semantic')).status, 0);
      assert.match(
        (await replay('wrong.cgi', '-r', '3-', '--semantic')).stdout,
        /-<h1>Café Zoë<\/h1>\n {2}\+<h1>Kafé Zoë/,
      );
    }
  },
);

const NOTE = `#!/bin/sh
[ -z "$SEEN" ] || printf '%s|' "$REQUEST_METHOD" "$PATH_INFO" "$QUERY_STRING" "$HTTP_USER_AGENT" >> "$SEEN"
printf 'Content-Type: text/plain\\n\\nok'`;

for (const [name, programs, start] of [
  [
    'Apache',
    ['apache2', apacheModule('cgi')],
    (www, log) =>
      startApache(www, {
        config: `${cgiConfig(www)}\nCustomLog ${log} "%h %l %u %t \\"%r\\" %>s %b \\"%{Referer}i\\" \\"%{User-Agent}i\\""`,
      }),
  ],
  [
    'nginx',
    ['nginx'],
    (www, log) => startNginx(www, { config: `access_log ${log};\nlocation /s.cgi { return 200 ok; }` }),
  ],
]) {
  test(`the access log of ${name} replays`, needs(...programs), async (t) => {
    const cwd = project({ 'www/s.cgi': NOTE });
    const log = path.join(cwd, 'data/access.log');
    const server = await start(path.join(cwd, 'www'), log);
    t.after(server.stop);
    const send = (target, method, agent) => ask(server.url, { path: target, method, headers: { 'user-agent': agent } });
    await send('/s.cgi/a%20b?q="x"\\y;z=%E9', 'GET', 'say "hi" \\ \xc3\xa9');
    await send('/s.cgi', 'HEAD', 'b');
    await send('/s.cgi', 'POST', 'c');
    await send('/style.css', 'GET', 'd');
    await send('/wp-login.php', 'GET', 'e');
    await until(() => fs.readFileSync(log, 'utf8').split('\n').length === 6, 'the log');

    const { status, stdout } = await runCli(['replay', log, 'www/s.cgi', '-e', `SEEN=${cwd}/seen`], { cwd });
    assert.match(stdout, /2 the same[^]*Skipped 3 lines: 1 not GET or HEAD, 2 not for \/s.cgi\./);
    assert.equal(status, 0);
    assert.deepEqual(
      fs
        .readFileSync(`${cwd}/seen`, 'utf8')
        .match(/(?:[^|]*\|){4}/g)
        .sort(),
      ['GET|/a b|q="x"\\y;z=%E9|say "hi" \\ é|', 'HEAD|||b|'],
    );
    assert.match((await runCli(['replay', log, '--url', server.url], { cwd })).stdout, /^Sent 4 of 4 .*4 the same/);
  });
}

for (const [name, programs, start] of [
  ["Apache's mod_cgi", ['apache2'], startApache],
  ["Apache's mod_cgid", ['apache2'], (www) => startApache(www, { module: 'cgid' })],
  ['lighttpd', ['lighttpd'], startLighttpd],
]) {
  test(`under ${name}, the wrapper streams, and simultaneous requests never mix`, needs(...programs), async (t) => {
    const code = `body=$(head -c "\${CONTENT_LENGTH:-0}"); printf 'Content-Type: a/b\\n\\n%s' "$body"
      if [ "$QUERY_STRING" = wait ]; then echo first; until [ -e go ]; do sleep 0.05; done; fi`;
    const cwd = project({ 's.sh': code, 'www/index.html': '' });
    await runCli(['record', 's.sh', '--to', 'data/r.jsonl', '-o', 'www/s.cgi'], { cwd });
    const server = await start(path.join(cwd, 'www'));
    t.after(server.stop);

    const slow = (await open(`${server.url}/s.cgi?wait`))[Symbol.asyncIterator]();
    assert.equal(String((await slow.next()).value), 'first\n');
    const bodies = Array.from('abcdefghijkl', (letter) => letter.repeat(400_000));
    const answers = await Promise.all(bodies.map((body) => ask(`${server.url}/s.cgi`, { method: 'PUT', body })));
    assert.ok(answers.every(({ text }, index) => text === bodies[index]));
    writeFiles(cwd, { go: '' });
    await slow.next();

    const lines = fs.readFileSync(`${cwd}/data/r.jsonl`, 'utf8').split('\n').filter(Boolean);
    const puts = lines.map((line) => JSON.parse(line)).filter(({ request }) => request.method === 'PUT');
    assert.ok(puts.every(({ request, response }) => request.postData.text === response.content.text));
    assert.ok(
      puts
        .map(({ request }) => request.postData.text)
        .sort()
        .join() === bodies.join(),
    );
    assert.match((await runCli(['replay', 'data/r.jsonl', 's.sh', '-n'], { cwd })).stdout, /^1 {2}GET \/s.cgi\?wait\n/);
    assert.match((await runCli(['replay', 'data/r.jsonl', 's.sh'], { cwd })).stdout, /^Sent 13 of 13 .*13 the same/);
  });
}
