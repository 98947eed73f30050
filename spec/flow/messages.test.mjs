import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { failedForms, flash, messages } from 'cgi-simple/flow';
import { meeting, stopClock, visitor } from './visitor.mjs';

const texts = (filter) => async (session) => (await messages(session).take(filter)).map(({ text }) => text);

describe('flash', () => {
  it('keeps a value through any number of requests, until it is taken', async () => {
    const { run } = visitor();
    const value = { list: [0, false, null, 'é'] };
    await run((session) => flash(session).set('__proto__', value));
    for (let i = 0; i < 2; i++) assert.deepEqual(await run((session) => flash(session).peek('__proto__')), value);
    for (const left of [value, undefined]) assert.deepEqual(await run((s) => flash(s).take('__proto__')), left);
  });

  it('replaces, clears, and gives back in the request that set it', async () => {
    const { run, client } = visitor();
    const taken = await run(async (session) => {
      const { set, take } = flash(session);
      for (const [name, value] of [
        ['a', 1],
        ['a', 0],
        ['b', 1],
        ['b', undefined],
      ])
        set(name, value);
      return [await take('a'), await take('a'), await take('b')];
    });
    assert.deepEqual([taken, client.cookie('CGISESSID')], [[0, undefined, undefined], undefined]);
  });

  it('keeps the newest 20, for an hour', async (t) => {
    const wait = stopClock(t);
    const { run } = visitor();
    await run((session) => Array.from({ length: 21 }, (_, i) => flash(session).set(`${i}`, i)));
    const peek = (session) => ['0', '1'].map(flash(session).peek);
    wait(3599);
    assert.deepEqual(await run(peek), [undefined, 1]);
    wait(1);
    assert.deepEqual(await run(peek), [undefined, undefined]);
  });

  it('refuses what JSON would change', async () => {
    await assert.rejects(
      visitor().run((session) => flash(session).set('when', new Date())),
      /JSON values only/,
    );
  });
});

describe('messages', () => {
  it('gives messages once, oldest first, by level and scope', async () => {
    const { run } = visitor();
    await run((session) => {
      const { add } = messages(session);
      add('one');
      add('two', { level: 'error', scope: 'cart' });
      add('three', { level: 'error' });
      add('four', { scope: 'cart' });
    });
    assert.deepEqual(await run((session) => messages(session).take({ level: 'error', scope: 'cart' })), [
      { text: 'two', level: 'error', scope: 'cart' },
    ]);
    assert.deepEqual(await run(texts({ level: 'info' })), ['one', 'four']);
    assert.deepEqual([await run(texts()), await run(texts())], [['three'], []]);
  });

  it('never stores a message for this request', async () => {
    const { run, client } = visitor();
    const twice = async (session) => (messages(session).now('here'), [await texts()(session), await texts()(session)]);
    assert.deepEqual(await run(twice), [['here'], []]);
    await run((session) => messages(session).now('unread'));
    assert.deepEqual([await run(texts()), client.cookie('CGISESSID')], [[], undefined]);
  });

  it('shows an attached message once, and only at its URL', async () => {
    const { run, store } = visitor();
    const url = await run((session) => messages(session).attach(messages(session).attach('?a=%20b#top', 'one'), 'two'));
    const next = await run((session) => messages(session).attach(url, 'three'));
    for (const each of [url, next]) assert.match(each, /^\?a=%20b&_msg=[\w-]{22}#top$/);
    assert.deepEqual([await run(texts()), await visitor({ store }).run(texts(), url)], [[], []]);
    assert.deepEqual([await run(texts(), url), await run(texts(), url)], [['one', 'two'], []]);
    assert.deepEqual(await run(texts(), next), ['three']);
  });

  it('loses none that parallel requests add, and shows each in one', async () => {
    const { run } = visitor();
    await run((session) => messages(session).add('0'));
    const [adding, taking] = [meeting(3), meeting(3)];
    await Promise.all([...'123'].map((text) => run((session) => adding().then(() => messages(session).add(text)))));
    const shown = await Promise.all([1, 2, 3].map(() => run((session) => taking().then(() => texts()(session)))));
    assert.deepEqual(shown.flat().sort(), [...'0123']);
  });

  it('keeps the newest 20, for an hour', async (t) => {
    const wait = stopClock(t);
    const { run } = visitor();
    const all = Array.from({ length: 21 }, (_, i) => `${i}`);
    for (const [seconds, left] of [
      [3599, all.slice(1)],
      [3600, []],
    ]) {
      await run((session) => all.forEach((text) => messages(session).add(text)));
      wait(seconds);
      assert.deepEqual(await run(texts()), left);
    }
  });

  it('refuses an unknown level, and text that is none', async () => {
    const { run } = visitor();
    await assert.rejects(
      run((session) => messages(session).add('x', { level: 'fatal' })),
      /one of info, success/,
    );
    await assert.rejects(
      run((session) => messages(session).add(new Error('x'))),
      /must be a string/,
    );
  });
});

describe('failedForms', () => {
  const take = (session) => failedForms(session).take();

  async function carry(request, options) {
    const { run, stored } = visitor();
    const url = await run((session) => failedForms(session, options).attach('', {}), '', {
      method: 'POST',
      ...request,
    });
    return { stored: await stored(), names: (await run(take, url)).values.param() };
  }

  it('carries values and errors to its own URL, once', async () => {
    const { run, post } = visitor();
    const fields = { name: '<é>\r\n', colours: ['red', '', 'red'], constructor: 'x' };
    const { result: url } = await post((session) => failedForms(session).attach('/shop.cgi', { name: 'No.' }), fields);
    assert.equal(await run(take), undefined);
    const { values, errors } = await run(take, url);
    assert.deepEqual(
      values.param().map((name) => values.multiParam(name)),
      [['<é>\r\n'], ['red', '', 'red'], ['x']],
    );
    assert.deepEqual([errors.name, errors.constructor], ['No.', undefined]);
    assert.equal(await run(take, url), undefined);
  });

  it("takes a list of a field's errors as lines", async () => {
    const { run } = visitor();
    const url = await run((session) => failedForms(session).attach('', { qty: ['Too few.', 'Not whole.'] }));
    assert.equal((await run(take, url)).errors.qty, 'Too few.\nNot whole.');
  });

  it('leaves out passwords, their repeats, cards, tokens and files', async () => {
    const secret =
      'password Passwd pass pw pwd newPassword user[pass2] old_pw Kennwort mot_de_passe pin cvv card_number';
    const plain = ['name', 'passenger', 'passport', 'shipping', 'card', 'spin'];
    const fields = Object.fromEntries([
      ...[...secret.split(' '), '_csrf', '_once', 'api_key'].map((name) => [name, `hush ${name}`]),
      ['again', 'hush password'],
      ...plain.map((name) => [name, 'plain']),
    ]);
    const { names, stored } = await carry({ fields, files: { photo: { filename: 'hush', content: 'hush' } } });
    assert.deepEqual(names, plain);
    assert.doesNotMatch(stored, /hush/);
    const json = await carry({ body: '{"password":"hush"}', headers: { 'content-type': 'application/json' } });
    assert.doesNotMatch(json.stored, /hush/);
  });

  it('takes lists of fields to omit and to keep', async () => {
    const { names } = await carry(
      { fields: { answer: 'a', pass: 'day', name: 'b' } },
      { omit: ['answer'], keep: ['pass'] },
    );
    assert.deepEqual(names, ['pass', 'name']);
  });

  it('keeps the newest 5, for 15 minutes', async (t) => {
    const wait = stopClock(t);
    const { run } = visitor();
    const urls = await run((session) => Array.from({ length: 6 }, () => failedForms(session).attach('', { a: 'b' })));
    wait(899);
    assert.deepEqual([await run(take, urls[0]), (await run(take, urls[1])).errors.a], [undefined, 'b']);
    wait(1);
    assert.equal(await run(take, urls[2]), undefined);
  });
});

describe('message levels of your own', () => {
  const own = (session) => messages(session, { levels: ['offer'] });

  it('are stored and filtered like the fixed ones', async () => {
    const { run } = visitor();
    await run(
      (session) => (own(session).add('Saved.', { level: 'success' }), own(session).add('2 for 1', { level: 'offer' })),
    );
    assert.deepEqual(await run((session) => own(session).take({ level: 'offer' })), [
      { text: '2 for 1', level: 'offer' },
    ]);
    assert.deepEqual(await run((session) => own(session).take()), [{ text: 'Saved.', level: 'success' }]);
    await assert.rejects(
      run((session) => own(session).add('x', { level: 'ofer' })),
      /one of info, .*error, offer\./,
    );
  });

  it('are shown as info by a script that does not know them', async () => {
    const { run } = visitor();
    await run((session) => own(session).add('2 for 1', { level: 'offer' }));
    assert.deepEqual(await run((session) => messages(session).take()), [{ text: '2 for 1', level: 'info' }]);
  });
});
