import assert from 'node:assert/strict';
import { formatCookieFile, parseCookieFile } from '../../../bin/commands/run/cookie-file.ts';

const ENTRY = '#HttpOnly_.shop.test\tTRUE\t/\tFALSE\t1829401379\tid\t42\n';

export const seeds = [`# Netscape HTTP Cookie File\n\n${ENTRY}`, 'localhost\tFALSE\t/a\tTRUE\t0\tempty\r\n'];

export const words = ['\t', '\n', '\r', '#', '.', '#HttpOnly_', 'TRUE', 'false', '9999999999', '\ufeff'];

function read(text) {
  try {
    return parseCookieFile(text, 'jar');
  } catch (error) {
    if (error.name !== 'CookieFileError') throw error;
    return [];
  }
}

export const parse = (bytes) => void read(bytes.toString('latin1'));

export function check(bytes) {
  // Whatever we accept, we write back in a form that loses no cookie.
  const pairs = (cookies) => cookies.map(({ name, value, path }) => [name, value, path]);
  const cookies = read(bytes.toString('latin1'));
  assert.deepEqual(pairs(parseCookieFile(formatCookieFile(cookies), 'jar')), pairs(cookies));
}

export const shapes = {
  'usual cookies': (size) => Buffer.from(ENTRY.repeat(size / ENTRY.length)),
  'one line of tabs': (size) => Buffer.from('a\tTRUE\t'.repeat(size / 7)),
};
