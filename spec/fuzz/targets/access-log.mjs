import assert from 'node:assert/strict';
import { readAccessLog } from '../../../bin/traffic/access-log.ts';
import { pieces, repeat } from '../support.mjs';
import { checkRequest, readAll } from '../traffic.mjs';

const START = '192.0.2.1 - - [02/Mar/2026:10:00:00 +0000] ';
const LINE = `${START}"GET /cgi-bin/a.pl/x?q=%E9 HTTP/1.1" 200 51 "-" "curl/8"\n`;

export const seeds = [
  LINE + LINE.replace('GET', 'POST'),
  'shop.test:443 ::1 - kim lee [02/Mar/2026:10:00:00 -0500] "HEAD /a.cgi?\\"\\x22\\\\ HTTP/2.0" 304 - "http://a.test/" "\\xc3"\r\n',
  `${START}"GET /" 404 0`,
];
export const words = [
  '"',
  '\\',
  '\\x00',
  '\\n',
  ' ',
  '\n',
  '/../',
  '%2e',
  '//',
  '@',
  '#',
  ':80',
  ' - ',
  '\xff\xfe',
  START,
];

export const parse = (bytes, random) => readAll(readAccessLog, pieces(bytes, random));

export async function check(bytes, random) {
  const result = await parse(bytes);
  if (result.error) return;
  assert.deepEqual(await parse(bytes, random), result);
  for (const request of result.requests) {
    assert.match(request.method, /^(GET|HEAD)$/);
    checkRequest(request);
  }
  // No line goes uncounted.
  const lines = bytes.toString('latin1').split(/\r\n|\r|\n/);
  if (!/[^\x01-\x7f]/.test(lines.join())) {
    assert.equal(result.requests.length + result.skipped.length, lines.filter((line) => line.trim()).length);
  }
  return `${Math.min(result.requests.length, 3)} ${[...new Set(result.skipped)].sort()}`;
}

export const shapes = {
  'usual lines': repeat(LINE),
  'a run of spaces': repeat(' ', 'a', `b${LINE}`),
  'many times': repeat(START),
  'many escapes': repeat('\\"', `${START}"GET /`),
};
