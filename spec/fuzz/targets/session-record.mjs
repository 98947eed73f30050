import assert from 'node:assert/strict';
import fs from 'node:fs';
import { decodeContents, encodeContents, endOf } from '../../../lib/session/contents.ts';
import { copyJson } from '../../../lib/session/json.ts';
import { formatSessionFile, parseSessionFile } from '../../../lib/session/stores/file.ts';
import { repeat } from '../support.mjs';

const HEAD = 'cgi-simple-session 1 never\n';

export const seeds = [
  fs.readFileSync(new URL('../../../fixtures/formats/session-file-1', import.meta.url)),
  `${HEAD}{"user":"kim","__proto__":{"a":[1.5,null]}}`,
  'cgi-simple-session 1 4000000000\n{"a":1}',
];

export const words = [
  '"__proto__":',
  '"_SESSION_":',
  '1e999',
  '-0',
  '-1',
  '999999',
  'e12',
  'null',
  '[',
  ']',
  '{}',
  '\\ud800',
  ',',
];

function read(bytes) {
  try {
    return { contents: decodeContents(parseSessionFile(bytes.toString())) };
  } catch (error) {
    if (error.code !== 'CORRUPT') throw error;
    return { refusal: error.message };
  }
}

export const parse = (bytes) => void read(bytes);

export function check(bytes) {
  const { contents, refusal } = read(bytes);
  if (refusal) return refusal;
  // A script can ask for each value, and for each time as a Date.
  for (const [name, value] of contents.values) contents.values.set(name, copyJson(value));
  const times = [contents.created, contents.accessed, endOf(contents, 0)].filter(Number.isFinite);
  for (const time of times) new Date(time * 1000).toISOString();

  const written = formatSessionFile(encodeContents(contents));
  assert.match(written, /^[ -~]+\n[ -~]+$/);
  const { contents: again, refusal: problem } = read(Buffer.from(written));
  assert.deepEqual(problem ?? { address: undefined, ...again }, { address: undefined, ...contents });
  return `${contents.values.size} names`;
}

export const shapes = {
  'usual values': repeat('{"id":1001,"name":"tea"},', `${HEAD}{"a":[`, '0]}'),
  'one string of escapes': repeat('\\u00e9', `${HEAD}{"a":"`, '"}'),
  'one name repeated': repeat('"a":1,', `${HEAD}{`, '"b":1}'),
  'long runs of spaces': repeat(' ', HEAD, '{}'),
  'endless nesting': repeat('[', `${HEAD}{"a":`),
};
