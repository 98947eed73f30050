import assert from 'node:assert/strict';
import { Judge } from '../../../bin/comparison/judge.ts';
import { readPage } from '../../../bin/comparison/page.ts';
import { contextOf } from '../../support/comparing.mjs';
import { repeat } from '../support.mjs';

export const seeds = [
  '<!doctype html><base href=/a/><p>Caf&eacute; <b>7</b><form action="?a=1;b=%E9"><input type=hidden name=k value=3f9a1c0be2d4>',
  '<table><tr><td><select><option>a<option selected>b</select><pre> x\n</pre><svg><a xlink:href=y /></svg><script>1</script>',
  '{"a":[1,{"b":"c\\"","__proto__":90071992547409931}],"at":"2026-03-02 10:00"}',
];
export const words = [
  '<',
  '>',
  '</',
  '"',
  ' ',
  '\n',
  '&',
  '%',
  '<template>',
  '<frameset>',
  '<textarea>',
  '<a href=',
  '[',
  '\xff',
];

const CONTEXT = contextOf({ sent: () => ({ ever: true, already: false }), afterWrite: true });

export function parse(body) {
  const type = body[0] === 0x7b ? 'application/json' : 'text/html';
  return readPage({ head: { status: 200, headers: [['Content-Type', type]] }, body }, new URL('http://a.test/s.pl'));
}

export function check(bytes) {
  const compare = (...bodies) => {
    const runs = bodies.map((body) => ({ first: parse(body), reruns: [parse(body)] }));
    return new Judge(true, () => {}).comparePages(runs, CONTEXT)?.diff ?? [];
  };
  assert.deepEqual(compare(bytes, bytes), []);
  // A changed word is seen, whatever follows it.
  const diff = compare(...['yes ', 'no '].map((word) => Buffer.concat([Buffer.from(word), bytes])));
  assert.ok(diff.length > 0);
  assert.doesNotMatch(diff.join(), /\p{Cc}/u);
}

export const shapes = {
  links: repeat('<li><a href="?id=3f9a1c0be2d4">a b</a>'),
  'one long word': repeat('aB1-'),
  'open tags in the first bytes': repeat('<meta '),
  JSON: repeat('"a\\"",', '{"a":[', '1]}'),
};
