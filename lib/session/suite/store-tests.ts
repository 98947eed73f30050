// What the methods of a store must do.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { decodeContents, emptyContents, encodeContents } from '../contents';
import { newId, recordId } from '../ids';
import { now, type SessionStore, type StoredSession } from '../store';

export type Tests = Record<string, () => Promise<void>>;

/** A session that holds `text`, and ends after `seconds`, or with 0 never. */
function sample(text: string, seconds = 3600): StoredSession {
  const contents = emptyContents(seconds);
  contents.created = contents.accessed = Math.floor(now());
  contents.values.set('text', text);
  return encodeContents(contents);
}

export function storeTests(store: SessionStore): Tests {
  async function textOf(id: string): Promise<unknown> {
    const stored = await store.read(id);
    return stored && decodeContents(stored).values.get('text');
  }

  async function create(stored: StoredSession, id = newId()): Promise<string> {
    assert.equal(await store.write(id, stored, undefined), true);
    return id;
  }

  async function untilPast({ expires }: StoredSession): Promise<void> {
    while (now() < expires! + 0.1) await sleep(50);
  }

  async function listed(): Promise<string[]> {
    const ids = [];
    for await (const id of store.list()) ids.push(id);
    return ids;
  }

  return {
    async 'finds nothing under an unknown id, whatever it looks like'() {
      const id = await create(sample('a'), `a${newId().slice(1)}`);
      const near = [
        id.toUpperCase(),
        id.slice(0, -1),
        `${id}0`,
        `./${id}`,
        `${id.slice(0, -1)}%`,
        `${id.slice(0, -1)}*`,
      ];
      for (const other of [newId(), ...near, '..', "'or''='", 'x'.repeat(256)]) {
        assert.equal(await store.read(other), undefined, other);
      }
    },

    async 'gives back the data and the expiry, or none'() {
      const text = `'"\\ $1 ? %s é ☺ 😀 \0\r\n ${'x'.repeat(20_000)}`;
      for (const stored of [sample(text), sample(text, 0)]) {
        const id = await create(stored);
        assert.equal(await textOf(id), text);
        assert.equal((await store.read(id))?.expires, stored.expires);
      }
    },

    async 'takes the id of a record, which starts with an underscore'() {
      assert.equal(await textOf(await create(sample('a'), recordId(newId()))), 'a');
    },

    async 'creates a session only where there is none'() {
      const id = await create(sample('first'));
      assert.equal(await store.write(id, sample('second'), undefined), false);
      assert.equal(await textOf(id), 'first');
    },

    async 'replaces a session and its expiry only if it is the expected one, to the letter'() {
      const [first, second] = [sample('word'), sample('WORD', 0)];
      const id = await create(first);
      const wrongCase = { ...first, data: first.data.replace('word', 'Word') };
      assert.equal(await store.write(id, second, wrongCase), false);
      assert.equal(await store.write(id, second, first), true);
      assert.equal(await store.write(id, sample('third'), first), false);
      assert.equal(await textOf(id), 'WORD');
      assert.equal((await store.read(id))?.expires, undefined);
    },

    async 'removes a session only if it is the expected one, and does not bring it back'() {
      const id = await create(sample('a'));
      const stored = (await store.read(id))!;
      assert.equal(await store.remove(id, sample('b')), false);
      assert.equal(await store.remove(id, stored), true);
      assert.equal(await store.remove(id, stored), false);
      assert.equal(await store.write(id, sample('b'), stored), false);
      assert.equal(await store.read(id), undefined);
    },

    async 'lets exactly one of many simultaneous writes win'() {
      const id = newId();
      for (const round of ['create', 'replace']) {
        const expected = await store.read(id);
        const write = async (_: unknown, n: number): Promise<boolean> => store.write(id, sample(round + n), expected);
        const won = await Promise.all(Array.from({ length: 12 }, write));
        assert.equal(won.filter(Boolean).length, 1);
        assert.equal(await textOf(id), round + won.indexOf(true));
      }
    },

    async 'lists each session once'() {
      const ids = [await create(sample('a')), await create(sample('b', 0))];
      const removed = await create(sample('c'));
      await store.remove(removed, (await store.read(removed))!);
      const found = (await listed()).filter((id) => [...ids, removed].includes(id));
      assert.deepEqual(found.sort(), ids.sort());
    },

    async 'takes an expired session for absent, and prunes only such'() {
      const brief = sample('brief', 1);
      const [reused, expired] = [await create(brief), await create(brief)];
      const kept = [await create(sample('long')), await create(sample('endless', 0))];
      await untilPast(brief);
      assert.equal(await store.read(reused), undefined);
      assert.equal(await store.write(reused, sample('late'), brief), false);
      await create(sample('again'), reused);
      const before = await listed();
      const count = await store.prune();
      const after = await listed();
      assert.ok(!after.includes(expired));
      assert.ok(count >= Number(before.includes(expired)), 'prune() gives how many it removed');
      assert.deepEqual(await Promise.all([reused, ...kept].map(textOf)), ['again', 'long', 'endless']);
    },
  };
}
