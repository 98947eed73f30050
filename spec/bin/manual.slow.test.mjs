// Follows docs/form-logs.md, docs/command-line.md and docs/porting.md word for word.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { blocksOf, documented } from '../support/docs.mjs';
import { examplesProject, project, root, tempFolder, writeFiles } from '../support/files.mjs';
import { readAll } from '../support/form-logs.mjs';
import { run, runCli, runNode } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';
import { cliLine } from '../support/terminal.mjs';

const [LOGS, COMMANDS, PORTING] = ['docs/form-logs.md', 'docs/command-line.md', 'docs/porting.md'];

/** Without what changes from run to run. */
const steady = (text) =>
  text
    .replace(/^(id|time)=.*/gm, '$1=')
    .replace(/\b[\d.]+ m?s\b/g, 'T')
    .replace(/(called in list context).*/g, '$1')
    .replace(/[ \r]+$/gm, '');

/** Types a page's console blocks into one shell, and compares all that they print. */
async function follow(page, cwd) {
  const blocks = blocksOf(page).filter(({ language }) => language === 'console');
  const transcript = blocks.map(({ code }) => code).join('');
  const commands = transcript.match(/^\$ .*/gm);
  const script = commands.map((line) => `cat <<'END'\n${line}\nEND\n${line.slice(2)}\n`).join('');
  const bin = writeFiles(tempFolder(), { 'cgi-simple': `#!/bin/sh\nexec ${cliLine([])} "$@"` });
  const { stdout } = await run('sh', ['-c', `exec 2>&1\n${script}`], {
    cwd,
    env: { PATH: `${bin}:${process.env.PATH}` },
  });
  assert.equal(steady(stdout), steady(transcript));
}

test("the walk through the order form's log gives what the page shows", needs('perl:CGI'), async () => {
  const cwd = writeFiles(path.join(examplesProject(), 'www'), {
    'receipt.pl': documented(LOGS, 'perl', 'use CGI'),
    'receipt.mjs': documented(LOGS, 'js', 'Query'),
    'total.mjs': documented(LOGS, 'ts', 'let total'),
    'names.mjs': documented(LOGS, 'ts', 'createGunzip'),
  });
  await follow(LOGS, cwd);
  writeFiles(cwd, { 'orders.log.gz': gzipSync(fs.readFileSync(path.join(cwd, 'orders.log'))) });
  assert.equal((await runNode(['total.mjs'], { cwd })).stdout, '78\n');
  assert.equal((await runNode(['names.mjs'], { cwd })).stdout, 'Kim\nZoë\nAl\n');
});

test('the example of a port gives what its page shows', needs('perl:CGI'), async () => {
  const files = { 'greet.pl': documented(PORTING, 'perl', 'use CGI'), 'greet.mjs': documented(PORTING, 'js', 'Query') };
  await follow(PORTING, project(files));
});

test("the time stamp replaces the client's", async () => {
  const cwd = project({ 's.mjs': documented(LOGS, 'ts', "form.param('time'", { '/var/lib/shop/': '' }) });
  assert.equal((await runCli(['run', 's.mjs', '-B', 'time=never', 'a=1'], { cwd })).stdout, 'Thank you');
  const [{ time, a }] = readAll(path.join(cwd, 'orders.log'));
  assert.match(time.join(), /^\d{4}-[\d-]+T[\d:.]+Z$/);
  assert.deepEqual(a, ['1']);
});

test('the commands give what their page shows', async () => {
  const files = { 'hello.sh': documented(COMMANDS, 'sh', 'printf'), 'old.pl': documented(COMMANDS, 'perl', 'use CGI') };
  await follow(COMMANDS, writeFiles(tempFolder(), files));
});

for (const name of ['run', 'log', 'record', 'replay', 'check', 'serve']) {
  test(`the page has every option of ${name}`, async () => {
    const sections = fs.readFileSync(path.join(root, COMMANDS), 'utf8').split('\n## ');
    const described = sections.find((section) => section.startsWith(`${name}\n`)).match(/--[a-z-]+/g);
    const options = (await runCli([name, '--help'])).stdout.match(/--[a-z-]+/g);
    assert.deepEqual(
      options.filter((option) => !described.includes(option)),
      [],
    );
  });
}
