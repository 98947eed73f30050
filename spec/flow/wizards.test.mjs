import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { wizards } from 'cgi-simple/flow';
import { fieldOf, meeting, stopClock, visitor } from './visitor.mjs';

const STEPS = Object.fromEntries([...'abcxyz'].map((step) => [step, `/shop.cgi/${step}`]));
const stepIn = (url) => /^\/shop\.cgi\/(\w)\?_wizard=[\w-]{22}\.\1$/.exec(url)?.[1];

function site(options, perSession = () => {}) {
  const browser = visitor();
  const kind = (session) => wizards(session, 'order', { steps: STEPS, ...options, ...perSession(session) });
  const at = (url, act, step) =>
    browser.visit(async (session) => {
      const wizard = await kind(session).resume(step);
      return wizard && act(wizard);
    }, url);
  return {
    ...browser,
    kind,
    at,
    start: async (steps = ['a', 'b', 'c'], startOptions = { last: 'z' }) =>
      (await browser.visit((session) => kind(session).start(steps, startOptions).show())).location,
    next: async (url, values) => (await at(url, (wizard) => wizard.next(values))).location,
    read: async (url, what) => (await at(url, (wizard) => wizard[what])).result,
  };
}

describe('wizards', () => {
  it('goes through its steps, and gives the stash once', async () => {
    const { start, next, at } = site();
    const a = await start(['a', 'b'], { last: 'z', stash: { cart: [1] } });
    const b = await next(a, { name: 'Kim' });
    const z = await next(b, { gift: false });
    assert.deepEqual([a, b, z].map(stepIn), ['a', 'b', 'z']);
    assert.deepEqual((await at(z, (wizard) => wizard.finish())).result, { cart: [1], name: 'Kim', gift: false });
    assert.equal((await at(z, (wizard) => wizard.finish())).status, 410);
  });

  it('runs a step in place, and carries its id in a hidden field', async () => {
    const shown = [];
    const show = (wizard) => shown.push([wizard.step, fieldOf(wizard.field()), wizard.url()]);
    const { run, post, kind } = site({ steps: { a: show, b: show }, field: 'w' });
    await run((session) => kind(session).start(['a', 'b']).show());
    const { status } = await post(async (session) => (await kind(session).resume()).next(), shown[0][1]);
    assert.equal(shown[0][2], `/shop.cgi?w=${shown[0][1].w}`);
    assert.deepEqual([status, shown[1][0], shown[1][2]], [200, 'b', shown[0][2].replace(/a$/, 'b')]);
  });

  it('sends a request for a step that is not reached to the current one', async () => {
    const { start, next, at } = site();
    const b = await next(await start());
    const early = [...['c', 'z', 'x', '', 'constructor'].map((step) => [b.slice(0, -1) + step]), [b, 'z']];
    for (const [url, expected] of early) {
      const { result, status, location } = await at(url, () => 'reached', expected);
      assert.deepEqual([result, status, location], [undefined, 303, b]);
    }
    await assert.rejects(
      at(b, (wizard) => wizard.finish()),
      /cannot finish before the step c/,
    );
  });

  it('adds steps while it runs, before the fixed last one, and takes them back with their step', async () => {
    const { start, next, at, read } = site();
    const a = await start(['a', 'b']);
    const withSteps = (wizard) => (wizard.add('x', 'y', 'b', 'z'), wizard.next());
    await at(a, withSteps);
    const x = (await at(a, withSteps)).location;
    assert.deepEqual([stepIn(x), await read(x, 'steps')], ['x', [...'axybz']]);
    assert.deepEqual(await read(await next(a), 'steps'), [...'abz']);
    assert.equal(stepIn((await at(x, () => {})).location), 'b');
  });

  it('skips steps, but never the last, and a skipped one stays out of reach', async () => {
    const { start, at } = site();
    const c = (await at(await start(), (wizard) => wizard.skip())).location;
    assert.deepEqual([stepIn(c), (await at(c, () => {}, 'b')).location], ['c', c]);
    assert.equal(stepIn((await at(c, (wizard) => wizard.back())).location), 'a');
    assert.equal(stepIn((await at(await start(), (wizard) => wizard.skip(9))).location), 'z');
  });

  it('goes back with its stash, after which the later steps must be passed again', async () => {
    const { start, next, at, read } = site();
    const c = await next(await next(await start(), { one: 1 }), { two: 2 });
    const a = (await at(c, (wizard) => wizard.back('a'))).location;
    assert.deepEqual(
      [stepIn(a), await read(a, 'stash'), (await at(c, () => {})).location],
      ['a', { one: 1, two: 2 }, a],
    );
    await assert.rejects(
      at(a, (wizard) => wizard.back('c')),
      /has not been at the step c/,
    );
  });

  it('loses no progress when an earlier step is only looked at', async () => {
    const { start, next, at, read } = site();
    const a = await start();
    const c = await next(await next(a));
    assert.deepEqual([await read(a, 'step'), await read(c, 'step')], ['a', 'c']);
    assert.equal((await at(a, (wizard) => wizard.save({ one: 1 }))).result, true);
    assert.equal((await at(c, () => {})).location, a);
  });

  it('keeps two tabs, two kinds and two sessions apart', async () => {
    const { start, next, read, visit, store, kind } = site();
    const [first, second] = [await start(), await start()];
    const urls = [await next(first, { tab: 1 }), await next(second, { tab: 2 })];
    assert.deepEqual([await read(urls[0], 'stash'), await read(urls[1], 'stash')], [{ tab: 1 }, { tab: 2 }]);
    assert.equal((await visit((session) => wizards(session, 'other', { steps: STEPS }).resume(), first)).status, 410);
    assert.equal((await visitor({ store }).visit((session) => kind(session).resume(), first)).status, 410);
  });

  it('moves on once and finishes once at a double click', async () => {
    const { start, at } = site();
    const twice = (url, act, together = meeting(2)) =>
      Promise.all([1, 2].map(() => at(url, (wizard) => together().then(() => act(wizard)))));
    const moved = await twice(await start(['a', 'b']), (wizard) => wizard.next());
    assert.deepEqual(
      moved.map(({ location }) => stepIn(location)),
      ['b', 'b'],
    );
    const finished = await twice(await start([]), (wizard) => wizard.finish());
    assert.deepEqual(finished.map(({ result }) => result).sort(), [{}, undefined]);
  });

  it('neither moves on nor finishes when another tab has just gone back or cancelled', async () => {
    const { start, next, at } = site();
    const after = (url, first, second) => at(url, async (wizard) => (await at(url, first), second(wizard)));
    const back = (wizard) => wizard.back('a');
    assert.equal(stepIn((await after(await next(await start()), back, (wizard) => wizard.next())).location), 'a');
    assert.equal((await after(await next(await start(['a'])), back, (wizard) => wizard.finish())).result, undefined);
    assert.equal(
      (
        await after(
          await start(),
          (wizard) => wizard.cancel(),
          (wizard) => wizard.next(),
        )
      ).status,
      410,
    );
  });

  it('tells the sender of too large a step the limit, and not that the wizard has ended', async () => {
    const { start, kind, post, read } = site();
    const url = await start();
    const fields = { _wizard: `${await read(url, 'id')}.a`, text: 'x'.repeat(200_000) };
    const { status, text } = await post((session) => kind(session).resume(), fields);
    assert.deepEqual([status, await read(url, 'step')], [413, 'a']);
    assert.match(text, /limit of 100 KB/);
  });

  it('keeps the newest 5, for 2 hours after the last change', async (t) => {
    const wait = stopClock(t);
    let expired = 0;
    const { start, next, read } = site({ onExpired: () => expired++ });
    const urls = [];
    while (urls.length < 6) urls.push(await start());
    wait(7199);
    assert.equal(await read(urls[0], 'step'), undefined);
    const b = await next(urls[1]);
    wait(1);
    assert.deepEqual([await read(urls[2], 'step'), await read(b, 'step'), expired], [undefined, 'b', 2]);
  });

  it("throws on a programmer's mistake", async () => {
    const { start, next, at } = site();
    await assert.rejects(start(['a', 'q']), /no URL or function for a step "q"/);
    await assert.rejects(start(['a', 'z']), /each step only once/);
    await assert.rejects(start([], {}), /at least one step/);
    await assert.rejects(next(await start([])), /call commit\(\) or finish/);
    await assert.rejects(
      at(await start([]), (wizard) => wizard.add('x')),
      /No step can follow/,
    );
    await assert.rejects(
      at(await next(await start()), (wizard) => wizard.add('a')),
      /use back/,
    );
  });
});

describe("a wizard's final step", () => {
  /** A wizard at its review page, in a shop with a cart. `send(form, act)` posts a review page's form. */
  async function shop(options) {
    const browser = site(options, (session) => ({ dependsOn: () => session.param('cart') }));
    const { start, next, at, run, post, kind } = browser;
    await run((session) => session.param('cart', ['tea']));
    const formAt = async (url) => fieldOf((await at(url, (wizard) => wizard.field())).result);
    const send = (form, act) =>
      post(async (session) => {
        const wizard = await kind(session).resume();
        return wizard && act(wizard, session);
      }, form);
    const a = await start(['a']);
    const z = await next(a, { name: 'Kim' });
    return { ...browser, a, z, form: await formAt(z), formAt, send };
  }
  const finish = (wizard) => wizard.finish();

  const CHANGES = {
    'an answer': ({ next, a }) => next(a, { name: 'Noor' }),
    'the cart': ({ run }) => run((session) => session.param('cart', ['tea', 'pot'])),
  };
  for (const [what, change] of Object.entries(CHANGES)) {
    it(`is shown again when another tab has changed ${what}`, async () => {
      const browser = await shop();
      const { send, form, formAt, z } = browser;
      await change(browser);
      const { result, location } = await send(form, finish);
      assert.deepEqual([result, location], [undefined, z]);
      assert.ok((await send(await formAt(z), finish)).result.name);
    });

    it(`neither finishes nor commits when ${what} changes during the request`, async () => {
      const changed = [];
      const browser = await shop({ onChanged: (wizard) => changed.push(wizard.step) });
      const commit = async (wizard) => (await change(browser), wizard.commit(assert.fail));
      assert.deepEqual([(await browser.send(browser.form, commit)).result, changed], [false, ['z']]);
      const other = await shop();
      assert.equal(
        (await other.send(other.form, async (wizard) => (await change(other), finish(wizard)))).result,
        undefined,
      );
    });
  }

  it('finishes after the same answers were sent again, and with what its own request saved', async () => {
    const { send, form, next, a } = await shop();
    await next(a, { name: 'Kim' });
    const { result } = await send(form, async (wizard) => (await wizard.save({ agreed: true }), wizard.finish()));
    assert.deepEqual(result, { name: 'Kim', agreed: true });
  });

  it('keeps the answers when the write fails, and commits them at the next try', async () => {
    const { send, form } = await shop();
    const saved = [];
    await assert.rejects(
      send(form, (wizard) => wizard.commit(() => Promise.reject(new Error('disk full')))),
      /disk full/,
    );
    const commit = (wizard) => wizard.commit((stash) => saved.push(stash));
    assert.deepEqual([(await send(form, commit)).result, (await send(form, commit)).status], [true, 410]);
    assert.deepEqual(saved, [{ name: 'Kim' }]);
  });

  for (const [who, status] of [
    ['a double click', 410],
    ['two tabs at once', 303],
  ]) {
    it(`orders one cart once from ${who}`, async () => {
      const { send, form, formAt, start, next } = await shop();
      const second = status === 410 ? form : await formAt(await next(await start(['a'])));
      const [orders, together] = [[], meeting(2)];
      async function order(wizard, session) {
        await together();
        return wizard.commit(async () => {
          orders.push(session.param('cart'));
          await sleep(60);
          session.clear('cart');
        });
      }
      const answers = await Promise.all([send(form, order), send(second, order)]);
      assert.deepEqual([orders, answers.map((answer) => answer.status).sort()], [[['tea']], [200, status]]);
    });
  }

  it('commits nothing in a session that a login has just replaced', async () => {
    const { send, form, run } = await shop();
    const commit = async (wizard) => (await run((session) => session.regenerate()), wizard.commit(assert.fail));
    assert.equal((await send(form, commit)).status, 410);
  });
});

describe('steps with arguments', () => {
  const meals = ['Kim', 'Noor', { child: 'Al' }].map((args) => ({ step: 'x', args }));

  it('passes one step once for each item, and keeps the arguments out of the URL', async () => {
    const { start, at, read } = site();
    const a = await start(['a']);
    const add = (wizard) => (wizard.add(...meals), wizard.next());
    await at(a, add);
    let url = (await at(a, add)).location;
    assert.deepEqual(await read(url, 'plan'), [{ step: 'a' }, ...meals, { step: 'z' }]);
    for (const [index, { args }] of meals.entries()) {
      assert.match(url, /^\/shop\.cgi\/x\?_wizard=[\w-]{22}\.x~[\da-f]{12}$/);
      const answer = await at(
        url,
        async (wizard) => {
          const seen = [wizard.step, wizard.args, wizard.position];
          return (await wizard.next(), seen);
        },
        'x',
      );
      assert.deepEqual(answer.result, ['x', args, index + 1]);
      url = answer.location;
    }
    assert.deepEqual([await read(url, 'args'), await read(url, 'steps')], [undefined, [...'axxxz']]);
  });

  it('goes back to one item, and lets no link reach a later one', async () => {
    const { start, next, at } = site();
    const kim = await start(meals);
    const noor = await next(kim);
    const al = await next(noor);
    assert.deepEqual((await at(al, (wizard) => [wizard.url(meals[0]), wizard.url('x')])).result, [kim, al]);
    assert.equal((await at(al, (wizard) => wizard.back())).location, noor);
    assert.equal((await at(noor, (wizard) => wizard.back(meals[0]))).location, kim);
    assert.equal((await at(al, assert.fail, 'x')).location, kim);
  });

  it("throws on a programmer's mistake", async () => {
    const { start } = site();
    await assert.rejects(start([meals[0], meals[0]]), /each step only once/);
    await assert.rejects(start([{ step: 'q', args: 1 }]), /no URL or function for a step "q"/);
    await assert.rejects(start([{ name: 'x' }]), /A step is a name/);
    await assert.rejects(start([{ step: 'x', args: new Date() }]), /JSON values only/);
  });
});
