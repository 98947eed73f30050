import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { continuations } from 'cgi-simple/flow';
import { meeting, stopClock, visitor } from './visitor.mjs';

function site(options) {
  const calls = [];
  const later = (session) =>
    continuations(session, { vote: (state, params) => calls.push([state, { ...params.Vars() }]) }, options);
  const save = (state, saveOptions) => (session) => later(session).save('vote', state, saveOptions);
  return { ...visitor(), calls, save, resume: (session) => later(session).resume() };
}

describe('continuations', () => {
  it('resumes an action once, with its state and parameters but no password', async () => {
    const { run, visit, calls, save, resume } = site();
    const url = await run(save({ poll: 7 }), 'shop.cgi/polls?x=1', {
      method: 'POST',
      fields: { tea: 'é', password: 'x' },
    });
    assert.match(url, /^\/shop\.cgi\/polls\?_resume=[\w-]{22}$/);
    assert.deepEqual([await run(resume), await run(resume, `${url}&tea=other`)], [false, true]);
    const again = await visit(resume, url);
    assert.deepEqual([again.result, again.status, calls], [true, 410, [[{ poll: 7 }, { tea: 'é' }]]]);
  });

  it('resumes a reusable one until it expires, and then calls onExpired', async (t) => {
    const wait = stopClock(t);
    const { run, calls, save, resume } = site({ param: 'k', onExpired: () => calls.push('expired') });
    const url = await run(save(undefined, { reusable: true, url: '/shop.cgi?a=b' }));
    assert.match(url, /^\/shop\.cgi\?a=b&k=/);
    for (const seconds of [0, 3599, 1]) await (wait(seconds), run(resume, url));
    assert.deepEqual(calls, [[undefined, {}], [undefined, {}], 'expired']);
  });

  it('runs in one of several parallel requests', async () => {
    const { run, calls, save, resume } = site();
    const [url, together] = [await run(save(1)), meeting(5)];
    await Promise.all(Array.from({ length: 5 }, () => run((session) => together().then(() => resume(session)), url)));
    assert.equal(calls.length, 1);
  });

  it('is not used up by a HEAD, another session, or a script without that action', async () => {
    const { run, visit, store, calls, save, resume } = site();
    const url = await run(save(1));
    await run(resume, url, { method: 'HEAD' });
    assert.equal((await visitor({ store }).visit(resume, url)).status, 410);
    assert.equal((await visit((session) => continuations(session, {}).resume(), url)).status, 410);
    assert.equal(calls.length, 0);
    await run(resume, url);
    assert.equal(calls.length, 1);
  });

  it('keeps the newest 10', async () => {
    const { run, calls, save, resume } = site();
    for (const url of await run((session) => Array.from({ length: 11 }, (_, i) => save(i)(session))))
      await run(resume, url);
    assert.deepEqual(
      calls.map(([state]) => state),
      [1, 2, 3, 4, 5, 6, 7, 8, 9, 10],
    );
  });

  it('refuses to save an unknown action', async () => {
    await assert.rejects(
      visitor().run((session) => continuations(session, {}).save('toString')),
      /no action "toString"/,
    );
  });
});
