import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { describe, it } from 'node:test';
import { onceTokens } from 'cgi-simple/flow';
import { openStore, sharedStores } from '../support/stores.mjs';
import { visitor } from './visitor.mjs';

function nextMessage(child) {
  const ended = once(child, 'close').then(([status]) => Promise.reject(new Error(`A process ended with ${status}`)));
  return Promise.race([once(child, 'message').then(([message]) => message), ended]);
}

describe('20 processes at once', () => {
  for (const { name, options, start } of sharedStores) {
    it(`get one token once, one order, and 5 guesses at a password, on ${name}`, options, async (t) => {
      const { description, stop } = await start();
      const { store, close } = await openStore(description);
      const children = [];
      t.after(async () => {
        for (const child of children) child.kill();
        await close();
        await stop();
      });
      const { run } = visitor({ store });
      const [token, spare, id] = await run((s) => [onceTokens(s).create(), onceTokens(s).create(), s.id]);

      const args = [JSON.stringify(description), id, token];
      const settings = { execArgv: [], stdio: ['pipe', 'ignore', 'inherit', 'ipc'] };
      while (children.length < 20) children.push(fork(new URL('contender.mjs', import.meta.url), args, settings));
      // Each has read the session with the token in it before any goes on.
      await Promise.all(children.map(nextMessage));
      const results = await Promise.all(children.map((child) => (child.stdin.end(), nextMessage(child))));

      assert.equal(results.filter(({ won }) => won).length, 1);
      assert.equal(results.filter(({ order }) => !order.repeated).length, 1);
      assert.equal(new Set(results.map(({ order }) => order.value)).size, 1);
      const reasons = results.map(({ reason }) => reason).sort();
      assert.deepEqual(reasons, [...Array(5).fill('invalid'), ...Array(15).fill('throttled')]);
      assert.equal(await run((session) => onceTokens(session).consume(spare)), true);
    });
  }
});
