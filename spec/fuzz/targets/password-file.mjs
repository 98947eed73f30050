import assert from 'node:assert/strict';
import { FormatError, parsePasswordFile, withHash } from '../../../lib/auth/users/htpasswd-format.ts';

export const seeds = [
  'kim:$apr1$QaBhwc5r$1Yc8j3os2BuZbJtv10E5e.\nnoor:!{SHA}I7dElEdfX4dJgLdnbVEeI9iG2mQ=\n',
  '\ufeff# users\r\n\r\n zoë : Q/z5xppEhXhoY :Zoë\r\nkim:a\r\nkim:b',
];
export const words = [':', '\n', '\r', '\r\n', '#', ' ', '\t', '!', '\ufeff', 'kim', '$&', '\\\n', '\u00a0', 'e\u0308'];

export function parse(bytes) {
  try {
    return parsePasswordFile(bytes, 'users');
  } catch (error) {
    if (!(error instanceof FormatError)) throw error;
  }
}

/** Setting or removing one user changes that user alone. */
export function check(bytes, random) {
  const before = parse(bytes);
  if (!before) return;
  const names = [...before.keys(), 'néw'];
  const name = names[Math.floor(random() * names.length)];
  assert.deepEqual(parse(withHash(bytes, 'users', name, '$1$&')), new Map(before).set(name, '$1$&'));
  before.delete(name);
  assert.deepEqual(parse(withHash(bytes, 'users', name, undefined)), before);
}

const lines = (size, line) => Buffer.from(Array.from({ length: size / 32 }, (_, i) => line(i)).join(''));

export const shapes = {
  users: (size) => lines(size, (i) => `user${i}:{SHA}I7dElEdfX4dJgLd\n`),
  'one name repeated': (size) => Buffer.alloc(size, 'a:b\n'),
  'one long line': (size) => Buffer.alloc(size, 'a:'),
  spaces: (size) => Buffer.from(`a:${' '.repeat(size)}b`),
  'line ends': (size) => Buffer.alloc(size, '\r'),
};
