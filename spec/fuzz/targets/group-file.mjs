import assert from 'node:assert/strict';
import { FormatError, parseGroupFile } from '../../../lib/auth/users/htpasswd-format.ts';

export const seeds = ['admin: kim\nstaff: kim noor\n', `# roles\r\na: "Mary Ann" \\\r\n 'zoë' o'neil\r\nempty:`];
export const words = [':', '\n', '\r\n', '#', ' ', '\t', '"', "'", '\\\n', '\ufeff', 'kim'];

export function parse(bytes) {
  try {
    return parseGroupFile(bytes, 'groups');
  } catch (error) {
    if (!(error instanceof FormatError)) throw error;
  }
}

/** Nothing in a file, such as an open quote, reaches into a group that follows a blank line. */
export function check(bytes) {
  const groups = parse(bytes);
  if (!groups) return;
  const longer = parse(Buffer.concat([bytes, Buffer.from(' \n\nlast: "the last"\n')]));
  const inLast = (map) => [...map].filter(([, names]) => names.has('last')).map(([member]) => member);
  assert.deepEqual(new Set(inLast(longer)), new Set([...inLast(groups), 'the last']));
}

const list = (size, item) => Array.from({ length: size / 16 }, (_, i) => item(i)).join('');

export const shapes = {
  groups: (size) => Buffer.from(list(size, (i) => `g${i}: u${i}\n`)),
  'one user in every group': (size) => Buffer.from(list(size, (i) => `group${i}: kim\n`)),
  'one large group': (size) => Buffer.from(`all:${list(size, (i) => ` member-${i}`)}`),
  'continued lines': (size) => Buffer.from(`all:${list(size, (i) => ` user${i} \\\n`)}`),
  quotes: (size) => Buffer.from(`all:${` "'`.repeat(size / 3)}`),
  backslashes: (size) => Buffer.from(`all:${'\\'.repeat(size)}x\n`),
};
