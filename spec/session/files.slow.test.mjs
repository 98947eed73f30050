import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { describe, test } from 'node:test';
import { fileStore, perlFileStore } from 'cgi-simple/session';
import { project, tempFolder } from '../support/files.mjs';
import { run } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';
import { clock, ID, listed, open, stored, valuesOf } from './support.mjs';

const isRoot = process.getuid() === 0;
/** Permissions do not hold root back. */
const stranger = isRoot ? { uid: 65_534, gid: 65_534 } : {};
const filesIn = (folder) => fs.readdirSync(folder, { recursive: true }).sort();
const modeOf = (file) => fs.statSync(file).mode & 0o777;

function site() {
  const directory = tempFolder();
  return { directory, folder: path.join(directory, 'cgi-simple-sessions'), store: fileStore({ directory }) };
}

/** Runs `code` in a process with no privileges, after the shell's `setUp`. It prints what `code` gives, or throws. */
async function play(home, store, code, { id = '', setUp = ':' } = {}) {
  const script = `
    const { createSessions, fileStore, perlFileStore } = require('cgi-simple/session');
    const directory = 'data/store';
    createSessions({ store: ${store} }).open(new (require('cgi-simple').Query)())
      .then(async (session) => { ${code}; await session.flush(); return session.id })
      .then(console.log, (error) => console.log(error.code, error.message));`;
  const env = { TMPDIR: path.join(home, 'data'), REQUEST_METHOD: 'GET', HTTP_COOKIE: `CGISESSID=${id}` };
  const args = ['-c', `${setUp}; exec "$@"`, 'sh', process.execPath, '-e', script];
  const { stdout, stderr } = await run('sh', args, { cwd: home, env, ...stranger });
  assert.equal(stderr, '');
  return stdout.trim();
}

describe('the folder', () => {
  test('needs no set-up, and is private whatever the umask', async () => {
    const home = project();
    await play(home, 'undefined', '');
    assert.deepEqual(filesIn(path.join(home, 'data')), []);
    const id = await play(home, 'undefined', `session.param('a', 1)`, { setUp: 'umask 0' });
    const folder = path.join(home, `data/cgi-simple-sessions-${stranger.uid ?? process.getuid()}`);
    assert.deepEqual([modeOf(folder), modeOf(path.join(folder, id))], [0o700, 0o600]);
    assert.equal(await play(home, 'undefined', `return session.param('a')`, { id }), '1');
  });

  const unsafe = {
    'is open to other users': [(folder) => fs.chmodSync(folder, 0o755), /chmod 700/],
    'is a link': [
      (folder) => (fs.renameSync(folder, `${folder}.real`), fs.symlinkSync(`${folder}.real`, folder)),
      /a link/,
    ],
  };
  for (const [title, [spoil, message]] of Object.entries(unsafe)) {
    test(`is refused if it ${title}`, async () => {
      const { store, folder } = site();
      const id = await stored({ store });
      spoil(folder);
      await assert.rejects(open({ store }, id), { code: 'STORE_FAILED', message });
      await assert.rejects(stored({ store }), { code: 'STORE_FAILED', message });
    });
  }

  test('is refused if it belongs to another user', async (t) => {
    const { store } = site();
    const id = await stored({ store });
    t.mock.method(process, 'geteuid', () => 54_321);
    await assert.rejects(open({ store }, id), { code: 'STORE_FAILED', message: /another user/ });
  });

  test('is made anew after a cleaner removed it, or only its drafts', async () => {
    const { store, folder } = site();
    await stored({ store });
    for (const removed of [folder, path.join(folder, '.drafts')]) {
      fs.rmSync(removed, { recursive: true });
      assert.deepEqual(valuesOf(await open({ store }, await stored({ store }))), { name: 'Kim' });
    }
  });

  test('gives an error if a file is in its way', async () => {
    const directory = path.join(tempFolder(), 'file');
    fs.writeFileSync(directory, '');
    for (const store of [fileStore({ directory }), perlFileStore({ directory })]) {
      await assert.rejects(open({ store }, ID), { code: 'STORE_FAILED', message: /ENOTDIR/ });
    }
  });
});

for (const [maker, options] of [
  ['fileStore', {}],
  ['perlFileStore', needs('perl')],
]) {
  describe(`a fault under ${maker} gives an error, and leaves the old session and no other file:`, options, () => {
    const grow = (size) => `session.param('name', 'x'.repeat(${size}))`;
    const faults = {
      'no room for a large session': [grow(50_000), 'ulimit -f 1', /EFBIG/],
      'no room for a small one': [grow(2000), 'ulimit -f 1', /EFBIG|only part/],
      'no permission to write': [grow(5), 'chmod -R a-w data/store', /EACCES/],
      'no permission to read': ['', 'find data/store -type f -exec chmod 0 {} +', /EACCES/],
      'no descriptors': [`try { for (;;) fs.openSync('/dev/null') } catch {} ${grow(5)}`, 'ulimit -n 64', /EMFILE/],
    };
    for (const [title, [code, setUp, reason]] of Object.entries(faults)) {
      test(title, async () => {
        const [home, store] = [project(), `${maker}({ directory })`];
        const id = await play(home, store, `session.param('name', 'Kim')`);
        const before = filesIn(path.join(home, 'data'));
        const outcome = await play(home, store, code, { id, setUp });
        const name = await play(home, store, `return session.param('name')`, { id, setUp: 'chmod -R u+rw data/store' });
        assert.match(outcome, /^STORE_FAILED /);
        assert.match(outcome, reason);
        assert.deepEqual([name, filesIn(path.join(home, 'data'))], ['Kim', before]);
      });
    }
  });
}

describe('a file', () => {
  test('that a power cut left empty is no session, and is pruned', async () => {
    const { store, folder } = site();
    const id = await stored({ store });
    fs.truncateSync(path.join(folder, id));
    assert.ok((await open({ store }, id)).isNew);
    assert.equal(await store.prune(), 1);
  });

  test('that is damaged is an error, and does not keep the rest from being pruned', async (t) => {
    const [pass, { store, folder }] = [clock(t), site()];
    const [damaged] = [await stored({ store }), await stored({ store }), await stored({ store })];
    fs.writeFileSync(path.join(folder, damaged), 'cgi-simple-session 2 never\n{}');
    await assert.rejects(open({ store }, damaged), { code: 'CORRUPT' });
    pass(86_400);
    assert.throws(() => store.prune(), { code: 'CORRUPT', message: /removed: 2\. Unreadable files left: 1/ });
    assert.deepEqual(await listed(store), [damaged]);
  });

  test('that cannot be opened does not keep the rest from being pruned', async (t) => {
    const [pass, { store, folder }] = [clock(t), site()];
    for (let n = 0; n < 20; n++) await stored({ store });
    fs.mkdirSync(path.join(folder, 'backup'));
    pass(86_400);
    assert.throws(() => store.prune(), { message: /removed: 20\. Unreadable files left: 1.*EISDIR/ });
  });

  test("that a killed writer left is removed by the session's next write, or by prune when it is old", async () => {
    const { store, folder } = site();
    const id = await stored({ store });
    const draft = (name) => path.join(folder, '.drafts', name);
    for (const name of [`${id}.1-a`, `${ID}.1-old`, `${ID}.1-fresh`]) fs.writeFileSync(draft(name), 'part');
    fs.utimesSync(draft(`${ID}.1-old`), 0, 0);
    await (await open({ store }, id)).update('n', () => 1);
    await store.prune();
    assert.deepEqual(filesIn(draft('')), [`${ID}.1-fresh`]);
  });
});

describe('a rival that gets in between the check and the rename', () => {
  const row = (text) => ({ data: `{"a":"${text}"}`, expires: undefined });
  const acts = {
    write: (store, text) => store.write(ID, row(text), row('old')),
    remove: (store) => store.remove(ID, row('old')),
  };
  for (const [ours, theirs] of [
    ['write', 'write'],
    ['write', 'remove'],
    ['remove', 'write'],
  ]) {
    test(`with a ${theirs} wins, and our ${ours} loses`, (t) => {
      const { store } = site();
      store.write(ID, row('old'), undefined);
      const rename = t.mock.method(fs, 'renameSync', (...args) => {
        rename.mock.restore();
        assert.equal(acts[theirs](store, 'theirs'), true);
        fs.renameSync(...args);
      });
      assert.equal(acts[ours](store, 'ours'), false);
      assert.deepEqual(store.read(ID), theirs === 'write' ? row('theirs') : undefined);
    });
  }
});

test("a session that root writes belongs to the folder's owner", async () => {
  const { store, folder } = site();
  fs.mkdirSync(folder, 0o700);
  if (isRoot) fs.chownSync(folder, stranger.uid, stranger.gid);
  assert.equal(fs.statSync(path.join(folder, await stored({ store }))).uid, fs.statSync(folder).uid);
});
