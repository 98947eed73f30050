// A Perl site that keeps flat files and sends mail, and its ports.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { before, describe, test } from 'node:test';
import { needs } from '../support/programs.mjs';
import { DATA, recordClub } from './club.mjs';

const APPEND = "await change('members.txt', (old) => `${old}${";

/** The title, the change to the port, the first record that shows it, and what is shown. */
const MISTAKES = [
  ['stores nothing', [APPEND, "void ('members.txt', (old) => `${old}${"], 3, /@ file members.txt\n[^]*-10004711\|Kim/],
  ['stores another charset', ["toString('latin1')), 'latin1')", 'toString()))'], 3, /-10004710\|Ren\\xe9/],
  [
    'stores a new name in another charset',
    ['[number, name,', "[number, Buffer.from(name).toString('latin1'),"],
    5,
    /-10004712\|Zo\\xeb[^]*\+10004712\|Zoë/,
  ],
  ['overwrites instead of appending', ['`${old}${[', '`${['], 3, /@ file members.txt\n[^]*-10004710\|Ren/],
  ['stores a wrong date', ['joined = now.', 'joined = new Date(now - 86_400_000).'], 3, /@ file members.txt/],
  ['stores a date in another zone', ['joined = now.', 'joined = new Date(now - 3_600_000).'], 3, /@ file members.txt/],
  ['stores a date in another format', [".replace('T', ' ')", ''], 3, /@ file members.txt/],
  ['counts a vote twice', ['?? 0) + 1', '?? 0) + 2'], 4, /@ file votes.txt\n[^]*\+Assam=4/],
  ['mails nobody', ['  sendMail(email', '  void (email'], 3, /@ mail\n {2}-Mail for kim@example.test, owner@/],
  [
    'mails the wrong person',
    ["'owner@example.test'", "'other@example.test'"],
    3,
    /\+Mail for kim@example.test, other@/,
  ],
  ['mails a key that it did not store', ['key is ${key}', 'key is ${randomUUID()}'], 3, /@ mail\n[^]*\+Your key is/],
  ['sets a wrong customer number', ['String(number)', 'String(number + 1)'], 3, /\+set-cookie: customer=10004712/],
  ['has a constant token', ['value="${randomUUID()}"', 'value="5e1f0c7a9b3d2e48"'], 1, /\+.*5e1f0c7a9b3d2e48/],
  [
    'shows the counts beside the wrong teas',
    [
      '([tea, count]) => html`<tr><td>${tea}</td><td>${count}',
      '([tea], i, all) => html`<tr><td>${tea}</td><td>${all[3 - i][1]}',
    ],
    6,
    /@ table/,
  ],
];

describe('a Perl site with flat files and mail', { ...needs('perl:CGI'), concurrency: 2 }, () => {
  let club;
  before(async () => (club = await recordClub()));

  test('agrees with its port, says what was excused, and leaves the data alone', async () => {
    const { status, stdout } = await club.compare([]);
    assert.match(stdout, /^Sent 6 of 6 records .*: 6 the same, 0 different, 0 failed\n/);
    assert.equal(status, 0);
    for (const note of [
      /The value of ticket: it differs between two runs of the original \(record 1\)/,
      /in mail: it is the time of the run \(2 records, from 3\)/,
      /The original itself failed on 1 record/,
      /the original changed some in 3 records\. Mail was compared: the original sent 2 messages\./,
    ]) {
      assert.match(stdout, note);
    }
    for (const [name, bytes] of Object.entries(DATA))
      assert.deepEqual(fs.readFileSync(`${club.cwd}/data/${name}`), Buffer.from(bytes));
    assert.deepEqual(fs.readdirSync(`${club.cwd}/data/pending`), ['.keep']);
  });

  for (const [title, change, record, shown] of MISTAKES) {
    test(`fails a port that ${title}, at record ${record}`, async () => {
      const { status, stdout } = await club.compare([change], '--range', `1-${record}`);
      assert.match(stdout, new RegExp(`^Record ${record} .* differs\n`));
      assert.match(stdout, shown);
      assert.equal(status, 1);
    });
  }

  test('accepts differences on lines that also hold times and random values', async () => {
    const changes = [
      ['You joined on', 'You came on'],
      ['Your key is', 'Key:'],
      ['() => `${number}\\n`', '() => `${number} ${randomUUID()}\\n`'],
    ];
    const flags = ['--range', '3', '--accepted', 'accepted.json'];
    assert.equal((await club.compare(changes, ...flags, '--accept')).status, 0);
    const { entries } = JSON.parse(fs.readFileSync(`${club.cwd}/accepted.json`, 'utf8'));
    assert.deepEqual(entries[0], {
      in: 'file pending/<varies>.txt',
      records: '3',
      lines: ['-10004711', '+10004711 <varies>'],
    });
    assert.match((await club.compare(changes, ...flags)).stdout, /1 the same[^]*accepts 2 differences in 1 record/);
  });

  test('reports differences in files and mail, and what was excused', async () => {
    await club.compare([MISTAKES[3][1], MISTAKES[9][1]], '--range', '1-3', '--report', 'report.html');
    const page = fs.readFileSync(`${club.cwd}/report.html`, 'utf8');
    assert.match(
      page,
      />file members.txt<[^]*Ren[^]*>mail<[^]*<ins>other<\/ins>[^]*Allowed to differ[^]*The value of ticket/,
    );
  });
});
