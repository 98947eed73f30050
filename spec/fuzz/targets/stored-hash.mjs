import assert from 'node:assert/strict';
import { readHash } from '../../../lib/auth/hashes/schemes.ts';
import { needsRehash, verifyPassword } from '../../../lib/auth/password.ts';

export const seeds = [
  '$scrypt$ln=4,r=1,p=1$8KOh478WkaAtD9EtI0fSWQ$ok1tGhEYvfdRhnjs0xHFOIYvJz1rfazUaXs3UXRaLVU',
  '$apr1$QaBhwc5r$1Yc8j3os2BuZbJtv10E5e.',
  '$2y$04$ekZH/ujcuiCzB2J6F/n/Buq5.Tve.fCEPh/kG1AOiXa4vQYzRw0G.',
  '$5$rounds=1000$XvuqxePzj45JbNIy$PghNQvyXGdPr4RtEMhNBF9Ts/uExzifVmiOdpyXjLo0',
  'Q/z5xppEhXhoY',
  '{SHA}I7dElEdfX4dJgLdnbVEeI9iG2mQ=',
  '{SSHA}I7dElEdfX4dJgLdnbVEeI9iG2mRzYWx0',
  '{MD5}cjnqK13JQ/YfPAoCdsIJdA==',
  '23b74494475f5f874980b7676d511e23d886da64',
];
export const words = ['$', '$1$', '$6$', '$2a$', 'rounds=', 'ln=', ',r=', ',p=', '0', '99', '=', '!', '{SHA}', '\n'];

export const parse = (bytes) => readHash(bytes.toString());

/** A hash may rightly ask for minutes of work, which would look like a hang. */
const COSTLY = /^\$2.\$(0[7-9]|1)|rounds=\d{5}|ln=\d\d|[rp]=\d\d/;

/** No stored text lets a wrong password in, or makes the check throw. */
export async function check(bytes) {
  const stored = bytes.toString();
  if (!needsRehash(stored)) assert.equal(parse(bytes).scheme, 'scrypt');
  if (COSTLY.test(stored) && parse(bytes)) return;
  for (const password of ['', 'not thé one']) assert.equal(await verifyPassword(password, stored), false);
}

export const shapes = {
  'no hash': (size) => Buffer.alloc(size, 'a'),
  'long salt': (size) => Buffer.from(`$6$${'a'.repeat(size)}`),
  'long key': (size) => Buffer.from(`$scrypt$ln=4,r=1,p=1$aaaa$${'a'.repeat(size)}`),
  dollars: (size) => Buffer.alloc(size, '$'),
};
