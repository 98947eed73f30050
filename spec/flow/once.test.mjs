import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { onceTokens } from 'cgi-simple/flow';
import { cookieStore, memoryStore } from 'cgi-simple/session';
import { fieldOf, meeting, stopClock, visitor } from './visitor.mjs';

const create = (session) => onceTokens(session).create();
const consume = (token) => (session) => onceTokens(session).consume(token);

describe('onceTokens', () => {
  it('takes each of several open forms once', async () => {
    const { run, post } = visitor();
    const open = async () => fieldOf(await run((session) => onceTokens(session, { field: 'ticket' }).field()));
    const [first, second] = [await open(), await open()];
    const results = [];
    for (const fields of [second, first, second, first, {}, { ticket: '__proto__' }]) {
      results.push((await post((session) => onceTokens(session, { field: 'ticket' }).consume(), fields)).result);
    }
    assert.deepEqual(results, [true, true, false, false, false, false]);
  });

  it("refuses a removed token and another session's", async () => {
    const { run, store } = visitor();
    const token = await run(create);
    assert.equal(await visitor({ store }).run(consume(token)), false);
    await run((session) => onceTokens(session).remove(token));
    assert.equal(await run(consume(token)), false);
  });

  it('keeps the newest 50, for 12 hours', async (t) => {
    const wait = stopClock(t);
    const { run, stored } = visitor();
    const tokens = await run((session) => Array.from({ length: 51 }, () => create(session)));
    wait(12 * 3600 - 1);
    assert.deepEqual([await run(consume(tokens[0])), await run(consume(tokens[1]))], [false, true]);
    wait(1);
    assert.equal(await run(consume(tokens[2])), false);
    await run(create);
    assert.ok(!(await stored()).includes(tokens[50]));
  });

  it('is not brought back by a slower request that makes another', async () => {
    const { run } = visitor();
    const token = await run(create);
    const [made, consumed] = [meeting(2), meeting(2)];
    const slower = run(async (session) => (await Promise.all([create(session), made(), consumed()]))[0]);
    await made();
    assert.equal(await run(consume(token)), true);
    await consumed();
    const other = await slower;
    assert.deepEqual([await run(consume(token)), await run(consume(other))], [false, true]);
  });

  it('gives false when a parallel request has ended the session', async () => {
    const { run } = visitor();
    const token = await run(create);
    assert.equal(await run(async (session) => (await run((same) => same.delete()), consume(token)(session))), false);
  });

  it('throws while the store is away, and the token is still good afterwards', async (t) => {
    const store = memoryStore();
    const { run } = visitor({ store });
    const token = await run(create);
    const write = t.mock.method(store, 'write', () => Promise.reject(new Error('away')));
    await assert.rejects(run(consume(token)), { code: 'STORE_FAILED' });
    write.mock.restore();
    assert.equal(await run(consume(token)), true);
  });

  it("stays out of the session's own values", async () => {
    const { run } = visitor();
    const token = await run(create);
    assert.deepEqual(await run((session) => [session.param(), session.clear()]), [[], undefined]);
    assert.equal(await run(consume(token)), true);
  });

  it('refuses a cookie store, which could not keep the promise', async () => {
    await assert.rejects(
      visitor({ store: cookieStore({ secrets: ['s'.repeat(32)] }) }).run(create),
      /cookieStore\(\) cannot hold/,
    );
  });
});

describe('onceTokens().run', () => {
  /** A form whose work counts the orders. `send` gives what `run` gave. */
  async function shop(options) {
    const browser = visitor(options);
    const _once = await browser.run(create);
    let orders = 0;
    const send = async (fields, request, work = () => ++orders) =>
      (await browser.post((session) => onceTokens(session).run(work), { _once, ...fields }, request)).result;
    return { ...browser, _once, send };
  }
  const first = (value) => ({ value, repeated: false });
  const again = (value) => ({ value, repeated: true });

  it('makes the second click wait for the result of the first', async () => {
    const { send } = await shop();
    const [started, mayEnd] = [meeting(2), meeting(2)];
    const slow = send({ tea: 'green' }, {}, async () => (await started(), await mayEnd(), { id: 7 }));
    await started();
    const second = send({ tea: 'green' });
    setTimeout(mayEnd, 80);
    assert.deepEqual(await Promise.all([slow, second]), [first({ id: 7 }), again({ id: 7 })]);
  });

  it('takes a used token with another field, file or address for a new order', async () => {
    const { send, run, _once } = await shop();
    const file = (text) => ({ files: { label: { filename: 'label.txt', content: text } } });
    const forms = [[{ tea: 'green' }], [{ tea: 'black' }], [{}, file('one')], [{}, file('two')]];
    forms.push([{ tea: 'green' }, { env: { PATH_INFO: '/gift' } }], [{ tea: 'green', _once: await run(create) }]);
    for (const expected of [first, again]) {
      for (const [index, form] of forms.entries()) assert.deepEqual(await send(...form), expected(index + 1));
    }
    assert.equal(await run(consume(_once)), false);
  });

  it('orders once for a browser whose session has ended, or that keeps no cookie', async () => {
    const { send } = await shop();
    const noCookie = { headers: { cookie: '' } };
    assert.deepEqual(
      [await send({}, noCookie), await send({}, noCookie), await send()],
      [first(1), again(1), again(1)],
    );
  });

  it('runs again after the work has thrown, but not after a result that is no JSON', async () => {
    const { send } = await shop();
    await assert.rejects(
      send({}, {}, () => Promise.reject(new Error('disk full'))),
      /disk full/,
    );
    assert.deepEqual(await send(), first(1));
    await assert.rejects(
      send({ tea: 'black' }, {}, () => new Map()),
      TypeError,
    );
    assert.deepEqual(await send({ tea: 'black' }), again(undefined));
  });

  it('answers with a 409 while the first request hangs, and takes over after 10 minutes', async (t) => {
    const wait = stopClock(t);
    const { send, post, _once } = await shop();
    const started = meeting(2);
    void send({}, {}, () => (started(), new Promise(() => {})));
    await started();
    const clock = setInterval(wait, 20, 15);
    const { status, result } = await post((session) => onceTokens(session).run(assert.fail), { _once });
    clearInterval(clock);
    assert.deepEqual([status, result], [409, undefined]);
    wait(600);
    assert.deepEqual(await send(), first(1));
  });

  it('gives the result of work that is done, even if the store then fails', async (t) => {
    const { post, store, _once } = await shop();
    const work = () => (t.mock.method(store, 'write', () => Promise.reject(new Error('away'))), 7);
    const { result, errorLog } = await post((session) => onceTokens(session).run(work), { _once });
    assert.deepEqual(result, first(7));
    assert.match(errorLog.join(), /not stored for a second click.*away/);
  });

  it("always runs with no token, and logs that a browser's form lacks it", async () => {
    const send = (headers) => visitor().post((session) => onceTokens(session).run(() => 1), {}, { headers });
    const [program, browser] = [await send({}), await send({ origin: 'http://localhost' })];
    assert.deepEqual([program.result, program.errorLog, browser.result], [first(1), [], first(1)]);
    assert.match(browser.errorLog.join(), /no _once field/);
  });
});
