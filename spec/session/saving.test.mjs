import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { fileStore, memoryStore } from 'cgi-simple/session';
import { root, tempFolder } from '../support/files.mjs';
import { runNode } from '../support/processes.mjs';
import { ID, listed, open, remoteStore, stored, valuesOf, visitor } from './support.mjs';

const setName = (session) => (session.param('name', 'Kim'), session.id);

describe('under a host', () => {
  test('changes are stored before each part of the response leaves', async () => {
    const store = remoteStore();
    await visitor({ store }).ask(async (session, q, header) => {
      setName(session);
      header();
      await q.flush();
      assert.match((await store.read(session.id)).data, /Kim/);
      session.param('last', true);
    });
    const [id] = await listed(store);
    assert.deepEqual(valuesOf(await open({ store }, id)), { name: 'Kim', last: true });
  });

  test('a change that cannot be stored turns the page into a 500, and the log has no id', async () => {
    const store = remoteStore();
    store.failing = ['write'];
    const step = (session, q, header) => (setName(session), header(), q.print('Thank you'));
    const { status, text, cookies, errorLog } = await visitor({ store }).visit(step);
    assert.deepEqual([status, cookies, text.includes('Thank')], [500, [], false]);
    assert.match(errorLog.join(), /The session store failed: no write of/);
    assert.doesNotMatch(errorLog.join(), /[\da-f]{32}/);
  });

  test('a script that throws stores nothing more', async () => {
    const { ask } = visitor();
    await ask(setName);
    await assert.rejects(
      ask((session) => (session.param('paid', true), assert.fail('declined'))),
      /declined/,
    );
    assert.deepEqual(await ask(valuesOf), { name: 'Kim' });
  });

  test('a script that caught the error of flush can still answer, or try again', async () => {
    const store = remoteStore();
    const { ask } = visitor({ store });
    await ask(setName);
    for (const retries of [false, true]) {
      await ask(async (session) => {
        store.failing = ['write'];
        session.param('a', 1);
        await assert.rejects(session.flush(), { code: 'STORE_FAILED' });
        store.failing = [];
        if (retries) await session.flush();
      });
      assert.equal(await ask((session) => session.param('a')), retries ? 1 : undefined);
    }
  });

  test("a new session's first value after the header is an error, since no cookie can follow", async () => {
    await visitor().ask(async (session, q, header) => {
      header();
      assert.throws(() => setName(session), { code: 'HEADER_MADE', message: /before header\(\)/ });
      assert.throws(() => setName(session), /saveUninitialized: true/);
      await assert.rejects(
        session.update('n', () => 1),
        { code: 'HEADER_MADE' },
      );
    });
  });
});

describe('a store that fails', () => {
  test('gives an error, not an empty session', async () => {
    const store = remoteStore();
    const id = await stored({ store });
    store.failing = ['read'];
    const cause = new Error(`no read of ${id} today`);
    await assert.rejects(open({ store }, id), { name: 'SessionError', code: 'STORE_FAILED', cause });
  });

  test('by never answering runs into the timeout', async () => {
    const store = { read: () => new Promise(() => {}) };
    await assert.rejects(open({ store, timeout: 0.05 }, ID), { code: 'STORE_FAILED', message: /option timeout/ });
  });

  test('by giving damaged data is CORRUPT, and the message does not quote the data', async () => {
    const own = (fields) => `{"private":1,"_SESSION_":${fields}}`;
    const deep = `{"private":${'['.repeat(101)}${']'.repeat(101)}}`;
    for (const data of ['{"private', '["private"]', own('{"version":2}'), own('{"version":1,"created":"x"}'), deep]) {
      const isCorrupt = (error) => error.code === 'CORRUPT' && !error.message.includes('private');
      await assert.rejects(open({ store: { read: () => ({ data }) } }, ID), isCorrupt);
    }
  });
});

test('a store may say "not found" with null, as drivers do', async () => {
  const inner = memoryStore();
  const store = { ...inner, read: (id) => inner.read(id) ?? null };
  const session = await open({ store }, ID);
  assert.ok(session.isNew);
  assert.equal(await session.update('n', () => 1), 1);
});

describe('a bare script', () => {
  /** Runs `code` as a CGI process on a stored session. `slow` makes the store answer as a server would. */
  async function play(code, { slow = false } = {}) {
    const directory = tempFolder();
    const id = await stored({ store: fileStore({ directory }) });
    const script = `
      import { Query } from 'cgi-simple';
      import { createSessions, fileStore } from 'cgi-simple/session';
      const files = fileStore({ directory: process.argv[1] });
      const later = (...args) => new Promise((resolve) => setTimeout(resolve, 20)).then(() => files.write(...args));
      const store = { ...files, write: ${slow} ? later : files.write };
      const q = new Query();
      const session = await createSessions({ store }).open(q);
      ${code}`;
    const env = { GATEWAY_INTERFACE: 'CGI/1.1', REQUEST_METHOD: 'GET', HTTP_COOKIE: `CGISESSID=${id}` };
    const result = await runNode(['--input-type=module', '-e', script, directory], { cwd: root, env });
    return { ...result, a: (await open({ store: fileStore({ directory }) }, id)).param('a') };
  }

  const kept = {
    'ends normally': [`session.param('a', 1)`],
    'ends normally, with a slow store': [`session.param('a', 1)`, { slow: true }],
    'changes a value in a last timer': [`setTimeout(() => session.param('a', 1), 10)`, { slow: true }],
    'calls process.exit()': [`session.param('a', 1); process.exit()`],
    'does not await update': [`session.update('a', () => 1)`, { slow: true }],
  };
  for (const [title, [code, options]] of Object.entries(kept)) {
    test(`without flush loses nothing when it ${title}`, async () => {
      const { a, status, stderr } = await play(code, options);
      assert.deepEqual({ a, status, stderr }, { a: 1, status: 0, stderr: '' });
    });
  }

  test('has stored its changes by the time that it prints a redirect', async () => {
    const { a, stdout } = await play(
      `session.param('a', 1); q.print(q.redirect('/next')); process.kill(process.pid, 9)`,
    );
    assert.deepEqual([a, /^Location: \/next/m.test(stdout)], [1, true]);
  });

  const lost = {
    'exits before a slow store has answered': [
      `session.param('a', 1); process.exit()`,
      /script ended first/,
      { slow: true },
    ],
    'has a store that fails': [
      `store.write = () => { throw new Error('full') }; session.param('a', 1)`,
      /failed: full/,
    ],
    'has a store that fails later': [
      `store.write = async () => { throw new Error('full') }; session.param('a', 1); q.print(q.header())`,
      /failed: full/,
    ],
  };
  for (const [title, [code, reason, options]] of Object.entries(lost)) {
    test(`that ${title} logs the loss, and ends with status 1`, async () => {
      const { a, status, stderr } = await play(code, options);
      assert.deepEqual([a, status], [undefined, 1]);
      assert.match(stderr, /changes were not stored/);
      assert.match(stderr, reason);
    });
  }

  test('that crashes stores nothing more', async () => {
    const { a, status } = await play(`setTimeout(() => { session.param('a', 1); throw new Error('declined') })`);
    assert.deepEqual([a, status], [undefined, 1]);
  });
});

describe('a script under handle(), as plain CGI,', () => {
  /** Runs `code` after a redirect, on a stored session. */
  async function play(code) {
    const directory = tempFolder();
    const id = await stored({ store: fileStore({ directory }) });
    const script = `
      import { handle } from 'cgi-simple/host';
      import { createSessions, fileStore } from 'cgi-simple/session';
      const store = fileStore({ directory: process.argv[1] });
      await handle(async (q) => {
        const session = await createSessions({ store }).open(q);
        q.print(q.redirect('/next', 303));
        ${code}
      });`;
    const env = { GATEWAY_INTERFACE: 'CGI/1.1', REQUEST_METHOD: 'GET', HTTP_COOKIE: `CGISESSID=${id}` };
    const { stdout, stderr } = await runNode(['--input-type=module', '-e', script, directory], { cwd: root, env });
    const a = (await open({ store: fileStore({ directory }) }, id)).param('a');
    return { a, status: Number(/^Status: (\d+)/m.exec(stdout)?.[1]), stderr };
  }

  const kept = {
    'calls process.exit()': `session.param('a', 1); process.exit()`,
    'changes a value after it has returned': `setTimeout(() => session.param('a', 1), 50)`,
  };
  for (const [title, code] of Object.entries(kept)) {
    test(`loses nothing when it ${title}`, async () => {
      assert.deepEqual(await play(code), { a: 1, status: 303, stderr: '' });
    });
  }

  test('answers 500 if it exits before its store has answered', async () => {
    const { a, status, stderr } = await play(
      `store.write = () => new Promise(() => {}); session.param('a', 1); process.exit()`,
    );
    assert.deepEqual([a, status], [undefined, 500]);
    assert.match(stderr, /process\.exit\(\) was called before/);
  });

  test('stores nothing more once it has thrown', async () => {
    const { a, status } = await play(`setTimeout(() => session.param('a', 1), 50); throw new Error('declined')`);
    assert.deepEqual([a, status], [undefined, 500]);
  });
});

test('a script that does not import sessions loads none of their code', async () => {
  const code = `require('cgi-simple'); require('cgi-simple/host');
    const holdsSessions = (file) => fs.readFileSync(file, 'utf8').includes('CGISESSID');
    const loaded = () => Object.keys(require.cache).some(holdsSessions);
    console.log(loaded(), (require('cgi-simple/session'), loaded()));`;
  assert.equal((await runNode(['-e', code], { cwd: root })).stdout, 'false true\n');
});
