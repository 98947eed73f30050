import assert from 'node:assert/strict';
import { validateHeaderName, validateHeaderValue } from 'node:http';
import { formatResponseHead, MalformedResponse, ResponseHeadParser } from '../../../lib/codec/response-head.ts';
import { pieces, repeat } from '../support.mjs';

export const seeds = [
  'Status: 404 Not Found\r\nContent-Type: text/html\r\n\r\nbody',
  'Location: /next\nSet-Cookie: a=1\nSet-Cookie: b=2\n\n',
  'HTTP/1.1 200 OK\r\nX: \xe9\r\n\r\n\r\nbody',
];
export const words = ['\r\n', '\n', '\r', ':', ' ', '\t', 'Status: ', '302', 'Location: ', '//', 'HTTP/1.0 '];

export function parse(bytes, random) {
  const parser = new ResponseHeadParser();
  const rest = [];
  let head;
  try {
    for (const piece of pieces(bytes, random)) {
      const parsed = head ? { head, body: piece } : parser.push(piece);
      if (parsed) rest.push(parsed.body);
      head = parsed?.head;
    }
    return head ? { head, body: Buffer.concat(rest) } : { problem: parser.prematureEnd().message };
  } catch (error) {
    if (!(error instanceof MalformedResponse)) throw error;
    return { problem: error.message };
  }
}

export function check(bytes, random) {
  const result = parse(bytes);
  assert.deepEqual(parse(bytes, random), result);
  const { head, body, problem } = result;
  if (problem) return assert.match(problem, /^[ -~]+$/);
  assert.ok(head.status >= 200 && head.status <= 599);
  for (const [name, value] of [...head.headers, ['Reason', head.reason]]) {
    validateHeaderName(name);
    validateHeaderValue(name, value);
  }
  assert.equal(body.toString('latin1'), /\n\r?\n([^]*)/.exec(bytes.toString('latin1'))[1]);
  assert.deepEqual(parse(Buffer.from(formatResponseHead(head, false), 'latin1')).head.headers, head.headers);
  return `${head.status} ${Math.min(head.headers.length, 5)}`;
}

/** Just below the limit on a head. */
export const largest = 60_000;

export const shapes = {
  'one name repeated': repeat('Set-Cookie: a=1\r\n', '', '\r\n'),
  'a run of spaces': repeat(' ', 'X: a', 'b\r\n\r\n'),
  'no colon': repeat('x', '', '\n'),
};
