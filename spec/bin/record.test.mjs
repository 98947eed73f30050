import assert from 'node:assert/strict';
import fs from 'node:fs';
import { describe, test } from 'node:test';
import { Capture } from '../../bin/recorder/capture.ts';
import { tempFolder, writeFiles } from '../support/files.mjs';
import { ask, FORM, multipart, MULTIPART } from '../support/http.mjs';
import { runCli } from '../support/processes.mjs';
import { startServe } from '../support/web-servers.mjs';
import { HEAD, post } from './record-support.mjs';

/** Gives the text of the recording, and the lines for the error log. */
function capture({
  file = `${tempFolder()}/r.jsonl`,
  input = '',
  output = HEAD,
  variables,
  fields = [],
  headers = [],
}) {
  const log = [];
  const settings = { file, maxBody: 10_000, omit: { fields, headers } };
  const copy = new Capture(settings, { ...post(Buffer.from(input)), ...variables }, (line) => log.push(line));
  copy.add('request', Buffer.from(input));
  copy.add('response', Buffer.from(output));
  copy.save();
  return { log, text: fs.existsSync(file) ? fs.readFileSync(file, 'utf8') : undefined };
}

describe('the recording', () => {
  test('is refused under the document root, even by way of a link', () => {
    const cwd = writeFiles(tempFolder(), { 'www/logs/x': '' });
    fs.symlinkSync(`${cwd}/www/logs`, `${cwd}/private`);
    for (const name of ['DOCUMENT_ROOT', 'CONTEXT_DOCUMENT_ROOT']) {
      const { log, text } = capture({ file: `${cwd}/private/r.jsonl`, variables: { [name]: `${cwd}/www/` } });
      assert.deepEqual([text, /which visitors can reach/.test(log)], [undefined, true]);
    }
    assert.deepEqual(capture({ file: `${cwd}/www2`, variables: { DOCUMENT_ROOT: `${cwd}/www` } }).log, []);
  });

  test('is made private, and is never a link or some other file', () => {
    const cwd = writeFiles(tempFolder(), { open: '', notes: 'mine', elsewhere: '' });
    fs.symlinkSync(`${cwd}/elsewhere`, `${cwd}/link`);
    capture({ file: `${cwd}/open` });
    assert.equal(fs.statSync(`${cwd}/open`).mode & 0o777, 0o600);
    assert.deepEqual(capture({ file: `${cwd}/link` }), { text: '', log: [`not recorded: ${cwd}/link: is a link`] });
    assert.equal(capture({ file: `${cwd}/notes` }).text, 'mine');
  });

  test('keeps output that is no response', () => {
    const { response } = JSON.parse(capture({ output: 'oops' }).text);
    assert.deepEqual([response.status, response.content.text], [500, 'oops']);
    assert.match(response._error, /premature end/);
  });

  const secret = 'hunter & <2>';
  for (const [where, input, variables] of [
    ['a form', 'a=kept&p%77=hunter+%26+%3C2%3E'],
    [
      'a multipart form',
      multipart(['name="a"', 'kept'], ['name="pw"', secret], ['name="pw"; filename="f"', 'hunter']),
      { CONTENT_TYPE: MULTIPART['content-type'] },
    ],
    [
      'JSON',
      JSON.stringify({ a: 'kept', user: [{ pw: secret }], pw: { old: 'hunter' } }),
      { CONTENT_TYPE: 'application/json' },
    ],
    [
      'the URL',
      '',
      {
        QUERY_STRING: 'a=kept;pw=hunter+%26+%3C2%3E',
        REQUEST_URI: '/s?pw=hunter',
        HTTP_REFERER: 'http://a.test/?pw=hunter',
      },
    ],
  ]) {
    test(`leaves out a field in ${where}, and its echo`, () => {
      const output = `Location: /next?pw=hunter%20%26%20%3C2%3E\n${HEAD}<input value="hunter &amp; &lt;2&gt;">`;
      const { text } = capture({ input, output, variables, fields: ['pw'] });
      assert.doesNotMatch(text, /hunter|base64/);
      assert.match(text, /kept/);
      assert.equal(JSON.parse(text).response.content.text, '<input value="OMITTED_pw_">');
    });
  }

  for (const [title, input, page, expected] of [
    ['starts another', 'old=tiger&pass=tigerLily', 'tigerLily tiger', 'OMITTED_pass_ OMITTED_old_'],
    ['lies inside another', 'old=Lily&pass=tigerLily27', 'tigerLily27', 'OMITTED_pass_'],
    ['overlaps another', 'old=tiger&pass=gerbil', 'tigerbil', 'OMITTED_old_OMITTED_pass_'],
    ['is a part of a placeholder', 'pass=tiger&old=pass', 'tiger pass', 'OMITTED_pass_ OMITTED_old_'],
  ]) {
    test(`leaves out the whole of a secret that ${title}`, () => {
      const { text } = capture({ input, output: HEAD + page, fields: ['old', 'pass'] });
      assert.equal(JSON.parse(text).response.content.text, expected);
    });
  }

  test('leaves out what an omitted JSON object holds, where the response repeats it', () => {
    const [input, variables] = ['{"card":{"holder":["Kim Lee"]}}', { CONTENT_TYPE: 'application/json' }];
    const { text } = capture({ input, variables, output: `${HEAD}The holder is Kim Lee`, fields: ['card'] });
    assert.equal(JSON.parse(text).response.content.text, 'The holder is OMITTED_card_');
  });

  test('leaves out a field that only a redirect names, in its body too', () => {
    const output = `Location: /?pass=OMIT\n${HEAD}<a href="/?a=OMIT">`;
    const { response } = JSON.parse(capture({ output, fields: ['pass'] }).text);
    assert.deepEqual(
      [response.redirectURL, response.content.text],
      ['/?pass=OMITTED_pass_', '<a href="/?a=OMITTED_pass_">'],
    );
  });

  test('leaves out a header, both ways', () => {
    const output = `Set-Cookie: hunter\r\nX-Kept: 1\r\n${HEAD}`;
    const { text } = capture({ output, variables: { HTTP_X_KEY: 'hunter' }, headers: ['x-key', 'set-cookie'] });
    assert.doesNotMatch(text, /hunter/);
    assert.equal(JSON.parse(text).response._head, `X-Kept: 1\r\n${HEAD}`);
  });

  test('does without a request in which a field that is to be left out might hide', () => {
    const { text, log } = capture({
      input: '{"pw":"hunter',
      variables: { CONTENT_TYPE: 'application/json' },
      fields: ['pw'],
    });
    assert.deepEqual([text, log.length, /hunter/.test(log)], [undefined, 1, false]);
  });
});

test('serve --record makes a recording that replays, with --fill for what it left out', async (t) => {
  const login = `printf '${HEAD}'; form=$(cat); [ "$form" = pw=sesame ] && echo "Welcome, $form" || echo No`;
  const cwd = writeFiles(tempFolder(), { 'www/login.sh': login, 'www/a.css': '' });
  const inside = await runCli(['serve', 'www', '--record', 'www/r.txt'], { cwd });
  assert.match(inside.stderr, /which visitors can reach/);
  const server = await startServe(`${cwd}/www`, { args: ['--record', `${cwd}/r.jsonl`, '--omit-field', 'pw'] });
  t.after(server.stop);
  await ask(`${server.url}/a.css`);
  const { text } = await ask(`${server.url}/login.sh/in`, { method: 'POST', headers: FORM, body: 'pw=sesame' });
  assert.equal(text, 'Welcome, pw=sesame\n');
  assert.doesNotMatch(fs.readFileSync(`${cwd}/r.jsonl`, 'utf8'), /sesame/);
  assert.match(
    (await runCli(['replay', 'r.jsonl', 'www'], { cwd })).stdout,
    /1 different[^]*give its value with --fill/,
  );
  assert.match(
    (await runCli(['replay', 'r.jsonl', 'www', '--fill', 'pw=sesame'], { cwd })).stdout,
    /^Sent 1 .*1 the same/,
  );
});
