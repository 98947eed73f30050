import assert from 'node:assert/strict';
import { parseMediaType } from '../../../lib/request/media-type.ts';
import { repeat } from '../support.mjs';

const MULTIPART = 'multipart/form-data';

export const seeds = [
  `${MULTIPART}, boundary=a,b`,
  `${MULTIPART}; boundary="a, text/b\\""; charset=cp932`,
  'text/plain, text/plain',
];
export const words = [',', ', ', ';', '"', '\\', '=', 'boundary=', 'charset=', MULTIPART, 'application/json'];

export const parse = (bytes) => parseMediaType(bytes.toString('latin1'));

export function check(bytes) {
  const text = bytes.toString('latin1');
  const { type, boundary } = parse(bytes);
  assert.ok(text.toLowerCase().includes(type));
  // Whatever is inside quotes is the boundary, commas and all, and however often the header is sent.
  const header = `${MULTIPART}; boundary="${text.replace(/["\\]/g, '\\$&')}"`;
  for (const sent of [header, `${header}, ${header}`]) assert.equal(parseMediaType(sent).boundary, text);
  return `${type === MULTIPART} ${boundary === undefined}`;
}

export const shapes = {
  'commas and spaces': repeat(',   ', MULTIPART),
  'a run of spaces': repeat(' ', `${MULTIPART},`),
  'the type repeated': repeat(`${MULTIPART}, `),
  'escaped quotes': repeat('\\"', `${MULTIPART}; boundary="`),
};
export const largest = 100_000;
