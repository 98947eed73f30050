import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { describe, test } from 'node:test';
import { fileStore } from 'cgi-simple/session';
import { updateRecord } from '../../lib/session/records.ts';
import { clock, ID, listed, stored } from '../session/support.mjs';
import { documented } from '../support/docs.mjs';
import { cli, fixture, tempFolder, writeFiles } from '../support/files.mjs';
import { run, runCli } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';
import { openStore, openStoreUrl, sharedStore } from '../support/stores.mjs';

const sessions = (args, options) => runCli(['sessions', ...args], options);
const outcome = ({ status, stdout, stderr }) => [status, stdout, stderr];
const storeModule = (name, code) => path.join(writeFiles(tempFolder(), { [name]: code }), name);

/** Stores one session that never ends and one that has ended, both in 2020, and gives their ids. */
async function fill(t, store, values = { name: 'Zoë', cart: [1] }) {
  clock(t, Date.UTC(2020, 0, 1));
  const ids = { live: await stored({ store, idle: 0 }, values), expired: await stored({ store }) };
  t.mock.restoreAll();
  return ids;
}

async function site(t, values) {
  const directory = tempFolder();
  const store = fileStore({ directory });
  const folder = path.join(directory, 'cgi-simple-sessions');
  return { directory, folder, store, ...(await fill(t, store, values)) };
}

const TIME = '2020-01-01T00:00:00Z';

describe('list', () => {
  test('gives a line for each live session, and none for a record', async (t) => {
    const { directory, store, live } = await site(t);
    await updateRecord(store, 'failed logins', 600, () => 1);
    const { stdout } = await sessions(['list', '-d', directory]);
    assert.deepEqual(
      stdout.split('\n').map((line) => line.split(/ {2,}/)),
      [['ID', 'CREATED', 'LAST USED', 'EXPIRES', 'NAMES'], [live, TIME, TIME, 'never', 'name, cart'], ['']],
    );
  });

  test('gives JSON, and takes the inner folder too', async (t) => {
    const { folder, live } = await site(t);
    const { stdout } = await sessions(['list', '-d', folder, '--json']);
    assert.deepEqual(JSON.parse(stdout), {
      id: live,
      created: TIME,
      accessed: TIME,
      expires: null,
      names: ['name', 'cart'],
    });
  });

  test("looks in this user's default folder", async (t) => {
    const { directory, folder, live } = await site(t);
    fs.renameSync(folder, `${folder}-${process.geteuid()}`);
    assert.match((await sessions(['list'], { env: { TMPDIR: directory } })).stdout, new RegExp(live));
  });

  test('names what it cannot read, goes on, and fails', async (t) => {
    const { directory, folder, live } = await site(t);
    fs.writeFileSync(path.join(folder, ID), 'damaged');
    fs.mkdirSync(path.join(folder, 'backup'));
    const { status, stdout, stderr } = await sessions(['list', '-d', directory]);
    assert.deepEqual([status, stdout.includes(live)], [1, true]);
    assert.match(stderr, new RegExp(`${ID}: The stored session cannot be read`));
    assert.match(stderr, /backup: .*EISDIR/);
  });
});

describe('show', () => {
  test('gives the values, and does not count as a visit', async (t) => {
    const { directory, store, live } = await site(t);
    const before = store.read(live);
    const { stdout } = await sessions(['show', live, '-d', directory]);
    assert.deepEqual([JSON.parse(stdout).values, store.read(live)], [{ name: 'Zoë', cart: [1] }, before]);
  });

  test('fails for an id that is unknown, expired or a path', async (t) => {
    const { directory, live, expired } = await site(t);
    for (const id of [ID, expired, `../cgi-simple-sessions/${live}`]) {
      const result = await sessions(['show', id, '-d', directory]);
      assert.deepEqual(outcome(result), [1, '', `cgi-simple: there is no active session ${id}\n`]);
    }
  });

  test("reads Perl's files", needs('perl'), async () => {
    const { stdout } = await sessions(['show', '8a29f0541a4edcd65981c6e5ca2b3d42', '--perl', fixture('perl-sessions')]);
    assert.equal(JSON.parse(stdout).values.name, "Zoë O'Neil ☺");
  });
});

test("a visitor's text cannot steer the terminal, and show's output stays JSON", async (t) => {
  const values = { 'a\x1b[2J\nb': '\x9b31m\u202e\x7f\x07' };
  const { directory, live } = await site(t, values);
  for (const args of [['list'], ['list', '--json'], ['show', live], ['show', live, '--json']]) {
    const { stdout } = await sessions([...args, '-d', directory]);
    assert.match(stdout, /^[ -~\n]+$/);
    if (args[0] === 'show') assert.deepEqual(JSON.parse(stdout).values, values);
  }
});

describe('prune', () => {
  test('removes the expired in silence, or with a count', async (t) => {
    const { directory, store, live } = await site(t);
    assert.deepEqual(outcome(await sessions(['prune', '-d', directory])), [0, '', '']);
    assert.deepEqual(await listed(store), [live]);
    await fill(t, store);
    assert.equal((await sessions(['prune', '-v', '-d', directory])).stdout, 'Removed 1 expired entry\n');
  });

  test('fails for a misspelt folder, and does not make it', async () => {
    const missing = path.join(tempFolder(), 'missing');
    for (const flag of ['--directory', '--perl', '--store']) {
      const result = await sessions(['prune', flag, missing]);
      assert.deepEqual(outcome(result), [1, '', `cgi-simple: ${missing}: no such file or directory\n`]);
    }
    assert.ok(!fs.existsSync(missing));
  });
});

describe('--store', () => {
  for (const name of ['PostgreSQL', 'Redis']) {
    test(`works on ${name}, and ends though the connection stays open`, sharedStore(name).options, async (t) => {
      const { description, stop } = await sharedStore(name).start();
      const { store, close } = await openStore(description);
      t.after(async () => (await close(), stop()));
      const { live } = await fill(t, store);
      const code = `import { openStore } from '${openStoreUrl}';
        export default (await openStore(${JSON.stringify(description)})).store`;
      const flags = ['--store', storeModule('store.mjs', code)];
      assert.equal(JSON.parse((await sessions(['list', '--json', ...flags])).stdout).id, live);
      assert.deepEqual(outcome(await sessions(['prune', ...flags])), [0, '', '']);
      assert.deepEqual(await listed(store), [live]);
    });
  }

  const pruning = (prune) =>
    `module.exports = { read() {}, list: () => [], prune: ${prune} }; setInterval(() => {}, 1000)`;
  const failures = {
    'is no store': ['module.exports = {}', /not a store that can be listed/],
    'is down': [pruning(`async () => { throw new Error('no route') }`), /store failed: no route/],
    'never answers': [pruning('() => new Promise(() => {})'), /no answer within 1 s/],
  };
  for (const [title, [code, message]] of Object.entries(failures)) {
    test(`fails with one line if it ${title}`, async () => {
      const { status, stderr } = await sessions(['prune', '--timeout', '1', '--store', storeModule('store.cjs', code)]);
      assert.deepEqual([status, stderr.split('\n').length], [1, 2]);
      assert.match(stderr, message);
    });
  }
});

test('a mistake in the command line gives status 2', async () => {
  const mistakes = [
    [],
    ['drop'],
    ['show'],
    ['list', ID],
    ['list', '--all'],
    ['list', '-d', '.', '--perl', '.'],
    ['prune', '-d', ''],
  ];
  for (const args of mistakes) {
    const { status, stderr } = await sessions(args);
    assert.equal(status, 2, args.join(' '));
    assert.match(stderr, /see cgi-simple sessions --help/);
  }
});

test("the docs' commands and cron line work", async (t) => {
  const { directory, store, live } = await site(t);
  const swaps = {
    'npx cgi-simple': `${process.execPath} ${cli}`,
    '/var/lib/shop': directory,
    '/srv/shop': directory,
    '8a29f0541a4edcd65981c6e5ca2b3d42': live,
  };
  const { status, stdout } = await run('sh', ['-ec', documented('docs/sessions.md', 'sh', 'sessions list', swaps)]);
  assert.deepEqual([status, JSON.parse(stdout.trim().split('\n').at(-1)).values.name], [0, 'Zoë']);

  const { expired } = await fill(t, store);
  const line = documented('docs/sessions.md', 'crontab', 'prune', swaps);
  assert.deepEqual(outcome(await run('sh', ['-c', line.split(' ').slice(6).join(' ')])), [0, '', '']);
  assert.ok(!(await listed(store)).includes(expired));
});
