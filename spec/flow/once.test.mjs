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
    await assert.rejects(visitor({ store: cookieStore({ secrets: ['s'.repeat(32)] }) }).run(create), /no cookieStore/);
  });
});
