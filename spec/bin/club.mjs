// A recording of fixtures/porting/club.pl, with its data as it was before.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { fixture, project, writeFiles } from '../support/files.mjs';
import { runCli } from '../support/processes.mjs';

const PORT = fs.readFileSync(fixture('porting/club.mjs'), 'utf8');

export const DATA = {
  'last-number': '10004710\n',
  'members.txt': Buffer.from('10004710|Ren\xe9|rene@example.test|2019-05-01 19:00:00\n', 'latin1'),
  'votes.txt': 'Sencha=4\nAssam=2\nRooibos=7\nOolong=1\n',
  'pending/.keep': '',
};

const VISITS = [
  [],
  ['action=archive'],
  ['-d', 'action=join&name=Kim&email=kim%40example.test'],
  ['-d', 'action=vote&tea=Assam'],
  ['-d', 'action=join&name=Zo%EB&email=zoe%40example.test'],
  ['action=results'],
];

/** Gives the folder, and a function that compares the original with the port after these changes to its source. */
export async function recordClub() {
  const cwd = project({ 'club.pl': fs.readFileSync(fixture('porting/club.pl')), 'www/index.html': '' });
  for (const folder of ['data', 'live']) writeFiles(`${cwd}/${folder}`, DATA);
  await runCli(['record', 'club.pl', '--to', 'club.jsonl', '--output', 'www/club.cgi'], { cwd });
  for (const visit of VISITS)
    await runCli(['run', 'www/club.cgi', '-e', `CLUB_DATA=${cwd}/live`, '-e', 'CLUB_SENDMAIL=./discard', ...visit], {
      cwd: writeFiles(cwd, { discard: '#!/bin/sh\ncat > /dev/null' }),
    });
  let count = 0;
  const compare = (changes, ...flags) => {
    const name = count++ === 0 ? 'club.mjs' : `port-${count}.mjs`;
    for (const [old] of changes) assert.ok(PORT.includes(old), old);
    writeFiles(cwd, { [name]: changes.reduce((source, [old, text]) => source.replace(old, () => text), PORT) });
    const sandbox = ['--data', 'data', '--mail', '-e', 'CLUB_DATA={data}', '-e', 'CLUB_SENDMAIL={sendmail}'];
    return runCli(['replay', 'club.jsonl', 'club.pl', '--compare', name, '--semantic', ...sandbox, ...flags], { cwd });
  };
  return { cwd, compare };
}
