import assert from 'node:assert/strict';
import { formatExpiry, parseDuration, parseHttpDate } from '../../../lib/codec/dates.ts';
import { repeat } from '../support.mjs';

export const seeds = [
  '+3d',
  '-1.5h',
  'now',
  '1700000000',
  '2030-01-02T03:04:05Z',
  'Tue, 14 Nov 2023 22:13:20 GMT',
  'Tuesday, 14-Nov-23 22:13:20 GMT',
  'Tue Nov  4 22:13:20 2023',
];
export const words = ['0', '9', '99', '+', '-', '.', ':', ' ', ',', ';', 'y', 'M', 'GMT', 'Feb', '\r\n'];

export function parse(bytes) {
  try {
    return formatExpiry(bytes.toString(), 'cookie');
  } catch (error) {
    if (!(error instanceof TypeError && error.message.includes('is not a valid expiry'))) throw error;
  }
}

export function check(bytes) {
  assert.ok(Number.isInteger(parseDuration(bytes.toString()) ?? 0));
  const written = parse(bytes);
  if (written === undefined) return;
  // What we write must be a date to a browser (RFC 6265 5.1.1): a day, a month, a year and a time.
  assert.match(written, /^[A-Z][a-z]{2,8}, \d\d[ -][A-Z][a-z]{2}[ -]\d{4} \d\d:\d\d:\d\d GMT$/);
  assert.ok(Number.isFinite(parseHttpDate(written)));
  return bytes.toString().replace(/\d+/g, '0');
}

export const shapes = { 'a run of digits': repeat('1', '+', 'x'), 'a run of spaces': repeat(' ', 'Tue,', 'x') };
