import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { describe, test } from 'node:test';
import { tempFolder, writeFiles } from '../support/files.mjs';
import { runCli } from '../support/processes.mjs';
import { recordingOf } from '../support/recordings.mjs';
import { assertSame, page, replay, script } from './replay-recording-support.mjs';

test('a value that the reference itself changes is noise, and the value beside it is not', async () => {
  const cwd = writeFiles(tempFolder(), {
    'old.sh': script('echo Visit 9, total 60'),
    'new.sh': script('echo Visit 10, total 60'),
    'wrong.sh': script('echo Visit 10, total 61'),
  });
  const run = (...args) => replay([['GET /', page('Visit 5, total 60\n')]], args, { cwd });
  const good = await run('old.sh', '--compare', 'new.sh', '--semantic');
  assertSame(good, 1);
  assert.match(good.stdout, /The value after "Visit": it differs between two runs of the original/);
  assert.match((await run('old.sh', '--compare', 'wrong.sh', '--semantic')).stdout, /\+Visit 9, total 61\n/);
  assertSame(await run('old.sh', '--compare', 'new.sh'), 1);
  assert.equal((await run('new.sh', '--semantic')).status, 1);
});

describe('of several scripts', () => {
  const steps = ['/cgi-bin/shop.pl', '/cgi-bin/login.pl'].map((name) => ['GET ', page(name), { SCRIPT_NAME: name }]);
  const echo = script('printf %s $SCRIPT_NAME');
  const cwd = writeFiles(tempFolder(), {
    'site/shop.sh': echo,
    'site/login.sh': echo,
    'half/shop.sh': echo,
    'x.sh': echo,
  });

  test('a script gets its namesake, and a folder gets them all', async () => {
    const one = await replay(steps, ['site/login.sh'], { cwd });
    assertSame(one, 1);
    assert.match(one.stdout, /Skipped 1 line: 1 not for \/cgi-bin\/login.pl\./);
    assertSame(await replay(steps, ['site'], { cwd }), 2);
  });

  test('one that the folder lacks is a failure', async () => {
    const { status, stdout } = await replay(steps, ['half'], { cwd });
    assert.equal(status, 1);
    assert.match(stdout, /half: it has no script for \/cgi-bin\/login.pl/);
  });

  test('none is guessed, and none to send is no success', async () => {
    assert.match(
      (await replay(steps, ['x.sh'], { cwd })).stderr,
      /requests for \/cgi-bin\/shop.pl, .*--script-name\n$/,
    );
    const { status, stderr } = await replay(steps, ['x.sh', '--script-name', '/other'], { cwd });
    assert.deepEqual(
      [status, stderr],
      [1, 'cgi-simple: standard input has no records to send. Skipped 2 lines: 2 not for /other.\n'],
    );
  });
});

describe('it says that it proved nothing', () => {
  const cwd = writeFiles(tempFolder(), { 'no.sh': 'printf "Status: 403\\n\\n"', 'same.sh': script('echo Stale form') });
  const compare = (file) => runCli(['replay', '-', file, '--compare', file], { cwd, input: 'a=1\n=\na=2\n=\n' });

  test('when both sides refuse every form, and tells what a form log cannot exercise', async () => {
    const { stdout, stderr } = await compare('no.sh');
    assert.equal(stderr, 'cgi-simple: this proved nothing: both sides refused every record\n');
    assert.match(stdout, /A form log has no methods, paths, cookies or files/);
  });

  test('when every form gets the very same page', async () => {
    assert.match((await compare('same.sh')).stderr, /this proved little: every record got the same page/);
  });
});

test('--semantic compares the pages that a form log gets', async () => {
  const cwd = writeFiles(tempFolder(), {
    'a.sh': `printf 'Content-Type: text/html; charset=iso-8859-1\\n\\n\\351<p />'; cat`,
    'b.sh': script('echo "&eacute; <p>$(cat)</p>"'),
  });
  const run = (...flags) => runCli(['replay', '-', 'a.sh', '--compare', 'b.sh', ...flags], { cwd, input: 'a=1\n=\n' });
  assertSame(await run('--semantic'), 1);
  assert.equal((await run()).status, 1);
});

test('nothing is sent after a mistake', async () => {
  const cwd = writeFiles(tempFolder(), { 's.sh': 'touch ran', 'r.jsonl': recordingOf([['GET /', page('')]]) });
  for (const [status, ...args] of [
    [2, '--get'],
    [2, '--fill', 'a=b'],
    [2, '--report', 'r.jsonl'],
    [1, '--report', 'no/r.html'],
  ]) {
    assert.equal((await runCli(['replay', 'r.jsonl', 's.sh', ...args], { cwd })).status, status, args.join(' '));
  }
  fs.appendFileSync(path.join(cwd, 'r.jsonl'), '{"_recording":2}\n');
  assert.match(
    (await runCli(['replay', 'r.jsonl', 's.sh'], { cwd })).stderr,
    /r.jsonl:2: .* version 1 only.*\n.*nothing was sent/,
  );
  assert.deepEqual(fs.readdirSync(cwd), ['r.jsonl', 's.sh']);
});
