// The whole way: Chromium uses a Perl site under Apache, the wrapper records it, and replay judges its ports.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import fs from 'node:fs';
import { createServer } from 'node:http';
import path from 'node:path';
import { after, before, describe, test } from 'node:test';
import { launchBrowser } from '../support/browser.mjs';
import { fixture, project, tempFolder, writeFiles } from '../support/files.mjs';
import { runCli } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';
import { startApache } from '../support/web-servers.mjs';
import { PHOTO, planted, PORT, visit } from './board.mjs';

const MISTAKES = [
  ['a word', ['Hello, ${user}', 'Hallo, ${user}'], /GET \S+cgi\/ differs[^]*-Hello, kim\n {2}\+Hallo, kim/],
  ['a media type', ["'image/png'", "'text/html'"], /GET \S+\/photo\/[^]*-content-type: image\/png\n/],
  ['a status', ['page(404,', 'page(200,'], /note\/none differs[^]*-Status: 404\n {2}\+Status: 200/],
  ['a link', ["sort: 'new'", "sort: 'old'"], /\/note\/\w+ differs[^]*\+<a href="[^"]*\?by=kim&sort=old">More/],
  ["a field's name", ['name="room"', 'name="place"'], /@ form > select\[name=room\][^]*\+<select name="place">/],
  ['a tick', ['name="public" checked', 'name="public"'], /@ form > input\[name=public\][^]*-<input checked name/],
  ['the chosen option', ['<option selected>', '<option>'], /@ form > select\[name=room\] > option/],
  ['an upload that is read as text', [".toString('base64')", ".toString('utf8')"], /\(512 bytes\)[^]*binary data/],
  ['an upload form that sends no file', [' enctype="multipart/form-data"', ''], /@ form\n[^]*-<form .*enctype=/],
  [
    'the method of a form',
    ['method="post" action="${home}/logout"', 'action="${home}/logout"'],
    /-<form .*logout" method/,
  ],
  ['text that is decoded twice', ["'Café board'", "Buffer.from('Café board').toString('latin1')"], /-<title>Café/],
  ["a visitor's text as markup", ['<blockquote>${note.text}', '<blockquote>${html.raw(note.text)}'], /@ blockquote/],
  ['a logout that leaves the session', ['await session.delete();', ''], /-<title>Log in<\/title>/],
  ['a login that is forgotten', ["session.param('user', name);", ''], /\+<title>Log in<\/title>/],
  [
    'a password that is not checked',
    ["PASSWORDS[name] !== q.param('password')", 'false'],
    /login differs[^]*\+Status: 303/,
  ],
  ['a private note that others see', ['(one.public || by === user)', 'true'], /\?by=zo%EB differs[^]*\+.*My own/],
  ['a link to the wrong note', ['/note/${one.id}', '/note/${notes.at(-1).id}'], /\?by=kim\S+ differs[^]*@ ul/],
  ['a link to a note that is not there', ['/note/${one.id}', '/note/${randomUUID()}'], /\?by=kim\S+ differs[^]*@ ul/],
  [
    'a number in JSON',
    ['notes.filter(({ by }) => by === user).length', 'notes.length'],
    /-\$\.notes: 1\n {2}\+\$\.notes: 2/,
  ],
  ["a cookie's lifetime", ['30 * 86400', '30'], /-set-cookie: last=kim; path=\/; for 30 days/],
  ['a session that scripts can read', ["name: 'board'", "name: 'board', httpOnly: false"], /=\(a session\); HttpOnly/],
  ['a token that is left out', ['${csrf.field()} <input type="submit"', '<input type="submit"'], /-.*name="token"/],
];

describe(
  'a Latin-1 Perl site that Chromium has used under Apache',
  needs('apache2', 'chromium', 'perl:CGI::Session'),
  () => {
    let cwd, apache, lines;
    const replay = (args, data = tempFolder()) =>
      runCli(['replay', 'data/board.jsonl', ...args, '--env', `BOARD_DATA=${data}`], { cwd });

    before(async () => {
      cwd = project({
        'board.pl': fs.readFileSync(fixture('porting/board.pl')),
        'board.mjs': PORT,
        'www/index.html': '',
      });
      const made = await runCli(['record', 'board.pl', '--to', 'data/board.jsonl', '--output', 'www/board.cgi'], {
        cwd,
      });
      assert.equal(made.stderr, '');
      const www = path.join(cwd, 'www');
      apache = await startApache(www, {
        config: `SetEnv BOARD_DATA ${cwd}/data\n<Directory "${www}">\nOptions +ExecCGI\nAddHandler cgi-script .cgi\n</Directory>`,
      });
      const browser = await launchBrowser();
      await visit(browser, `${apache.url}/board.cgi`).finally(() => browser.close());
      lines = fs.readFileSync(path.join(cwd, 'data/board.jsonl'), 'utf8').trim().split('\n');
    });
    after(() => apache?.stop());

    test('is recorded whole, for its owner alone', () => {
      assert.doesNotMatch(apache.errorLog(), /cgi-simple/);
      assert.equal(fs.statSync(path.join(cwd, 'data/board.jsonl')).mode & 0o777, 0o600);
      const entries = lines.map((line) => JSON.parse(line));
      assert.equal(entries.length, 20);
      const upload = entries.find(({ request }) => request.url.endsWith('/add')).request.postData;
      assert.ok(Buffer.from(upload.text, 'base64').includes(PHOTO));
      const pages = entries.map(({ response: { content } }) => Buffer.from(content.text, content.encoding));
      assert.ok(pages.some((page) => page.includes(Buffer.from('Crème brûlée', 'latin1'))));
    });

    for (const [title, args] of [
      ['its port, with no Perl', ['board.mjs', '--semantic']],
      ['its port, beside Perl', ['board.pl', '--compare', 'board.mjs', '--semantic']],
      ['itself, byte for byte', ['board.pl']],
    ]) {
      test(`agrees with ${title}`, async () => {
        const { status, stdout, stderr } = await replay(args);
        assert.match(stdout, /^Sent 20 of 20 records .*: 20 the same, 0 different, 0 failed\n/);
        assert.deepEqual([status, stderr], [0, '']);
      });
    }

    test('agrees with its port behind another server, at another path', async (t) => {
      const site = project({ 'www/new/notes.cgi': '#!/bin/sh\nexec node ../../board.mjs', 'board.mjs': PORT });
      const server = await startApache(`${site}/www`, {
        config: `SetEnv BOARD_DATA ${site}/data\n<Directory "${site}/www">\nOptions +ExecCGI\nAddHandler cgi-script .cgi\n</Directory>`,
      });
      t.after(server.stop);
      const { stdout } = await runCli(
        ['replay', 'data/board.jsonl', '--url', `${server.url}/new/notes.cgi`, '--semantic'],
        { cwd },
      );
      assert.match(stdout, /^Sent 20 of 20 records .*: 20 the same/);
    });

    test('proves nothing once Perl has other data than it was recorded with', async () => {
      const data = tempFolder();
      await replay(['board.pl'], data);
      const { status, stdout } = await replay(['board.pl', '--compare', 'board.pl', '--semantic'], data);
      assert.equal(status, 1);
      assert.match(stdout, /failed\n {2}the original no longer answers as it was recorded[^]*\+.*Crème brûlée/);
    });

    /** Serves a port from this process, which is many times faster than starting it for each request. */
    async function mounted(t, name, change) {
      const source = planted(
        ['process.env.BOARD_DATA', JSON.stringify(tempFolder())],
        ['{ handle }', '{ toNodeListener }'],
        ['handle(board, {', "export default toNodeListener(board, { scriptName: '/board.cgi',"],
        ...(change ? [change] : []),
      );
      const server = createServer((await import(path.join(writeFiles(cwd, { [name]: source }), name))).default);
      await once(server.listen(0, '127.0.0.1'), 'listening');
      t.after(() => server.close());
      return `http://127.0.0.1:${server.address().port}/board.cgi`;
    }

    const judge = (url) => runCli(['replay', 'data/board.jsonl', '--url', url, '--semantic'], { cwd });

    test('agrees with its port as a server of its own, and mentions added protection once', async (t) => {
      const { stdout } = await judge(await mounted(t, 'right.mjs'));
      assert.match(stdout, /^Sent 20 of 20 records .*: 20 the same/);
      for (const remark of ['header x-frame-options', 'header cache-control', 'cookie board has gained SameSite']) {
        assert.equal(stdout.split(remark).length, 2, remark);
      }
    });

    MISTAKES.forEach(([title, change, place], index) => {
      test(`shows ${title}, with Perl and without`, async (t) => {
        for (const { status, stdout } of [
          await judge(await mounted(t, `alone-${index}.mjs`, change)),
          await replay(['board.pl', '--compare', await mounted(t, `beside-${index}.mjs`, change), '--semantic']),
        ]) {
          assert.match(stdout, /^Record \d+ \(data\/board\.jsonl:\d+\) /);
          assert.match(stdout, place);
          assert.equal(status, 1);
        }
      });
    });
  },
);
