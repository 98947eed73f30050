import assert from 'node:assert/strict';
import { formatCookiePair, parseCookies, splitCookies } from '../../../lib/codec/cookie-header.ts';
import { Cookie } from '../../../lib/response/cookie.ts';
import { repeat } from '../support.mjs';

export const seeds = ['id=42; list=a&b%20c; id=old', '__Host-a=1;%5F_Host-b=2; =x; flag; q="a b"', 'caf%C3%A9=%E9'];
export const words = [
  ';',
  '; ',
  '=',
  '&',
  ',',
  '"',
  '%',
  '%00',
  '%3B',
  '+',
  '\t',
  '__Host-',
  '%5F',
  '__proto__',
  '\u2000',
];

export const parse = (bytes) => parseCookies(bytes.toString());

export function check(bytes) {
  const header = bytes.toString();
  const cookies = parse(bytes);
  assert.deepEqual(Object.keys(Cookie.parse(header)).sort(), [...cookies.keys()].sort());
  for (const [name, values] of cookies) {
    if (/^__host-/i.test(name)) assert.match(header, /(^|;)[ \t]*__host-/i);
    const pair = formatCookiePair(name, values);
    assert.match(pair, /^[\w.%-]+=[\w.%&-]*$/);
    assert.deepEqual([...parseCookies(pair)], [[name, values]]);
  }
  // No neighbour, however odd, hides a cookie.
  assert.equal(splitCookies(`${header}; last-of-all=1`).get('last-of-all'), '1');
}

export const shapes = {
  'names that all differ': (size) =>
    Buffer.from(Array.from({ length: size / 12 }, (_, n) => `${1e7 + n}=x`).join('; ')),
  'one name repeated': repeat('a=1; '),
  'a run of spaces': repeat(' ', 'a=b', 'c'),
  'stray percent signs': repeat('%', 'a='),
  'a long list': repeat('%E9&', 'a='),
};
