import assert from 'node:assert/strict';
import fs from 'node:fs';
import { asciiJson } from '../../../lib/session/json.ts';
import { seal, sealedLength, unseal } from '../../../lib/session/stores/seal.ts';
import { repeat } from '../support.mjs';

const [SECRET, NAME, ID] = ['a secret of at least thirty-two characters', 'CGISESSID', 'a'.repeat(32)];
const SAMPLE = fs.readFileSync(new URL('../../../fixtures/formats/session-cookie-1', import.meta.url), 'utf8').trim();

export const seeds = [SAMPLE, `1.${'A'.repeat(44)}`];

export const words = ['1.', '2.', '=', '+', '/', '-', '_', ' ', '\n', '\0', 'é', '\u2028', 'AAAA'];

export const parse = (bytes) => void unseal(SECRET, NAME, bytes.toString('latin1'));

export function check(bytes) {
  const text = bytes.toString();
  assert.equal(unseal(SECRET, NAME, text) !== undefined, text === SAMPLE);

  // The same bytes as a value: they come back, in a cookie of the size that was foretold.
  const stored = { data: asciiJson({ text, units: bytes.toString('utf16le') }), expires: bytes.length || undefined };
  const sealed = seal(SECRET, NAME, ID, stored);
  assert.match(sealed, /^[\w.-]+$/);
  assert.equal(sealed.length, sealedLength(stored));
  assert.deepEqual(unseal(SECRET, NAME, sealed), { id: ID, stored });
}

export const shapes = {
  'a forged cookie': repeat('AAAA', '1.'),
  'no base64': repeat('= ', '1.'),
};
