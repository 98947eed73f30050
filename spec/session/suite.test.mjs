// The exported suite is only of use if a faulty store fails it.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { memoryStore } from 'cgi-simple/session';
import { storeSuite } from 'cgi-simple/session/suite';

const faults = {
  'writes without a condition': [
    /only where there is none/,
    (s) => ({ write: (id, next) => s.write(id, next, s.read(id)) }),
  ],
  'checks and writes in two steps': [
    /exactly one of many/,
    (s) => ({
      write: async (id, next, expected) => (await s.read(id))?.data === expected?.data && s.write(id, next, s.read(id)),
    }),
  ],
  'brings back a removed session': [
    /bring back a deleted/,
    (s) => ({ write: (id, next, expected) => s.write(id, next, s.read(id) && expected) }),
  ],
  'removes without a condition': [/removes a session only if/, (s) => ({ remove: (id) => s.remove(id, s.read(id)) })],
  'ignores the case of ids': [/unknown id/, (s) => ({ read: (id) => s.read(id.toLowerCase()) })],
  'cuts long data': [
    /gives back the data/,
    (s) => ({ write: (id, next, expected) => s.write(id, { ...next, data: next.data.slice(0, 4000) }, expected) }),
  ],
  'lists ids twice': [/lists each/, (s) => ({ list: () => [...s.list(), ...s.list()] })],
  'never prunes': [/prunes only such/, () => ({ prune: () => 0 })],
};

describe('the suite fails a store that', () => {
  for (const [fault, [title, override]] of Object.entries(faults)) {
    test(fault, async () => {
      const inner = memoryStore();
      const check = storeSuite({ ...inner, ...override(inner) }).find((each) => title.test(each.title));
      await assert.rejects(check.run());
    });
  }
});
