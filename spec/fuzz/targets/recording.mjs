import assert from 'node:assert/strict';
import fs from 'node:fs';
import { formatEntry } from '../../../bin/recorder/entry.ts';
import { readRecording } from '../../../bin/traffic/har.ts';
import { fixture } from '../../support/files.mjs';
import { pieces, repeat } from '../support.mjs';
import { checkRequest, readAll } from '../traffic.mjs';

export const seeds = fs.readFileSync(fixture('formats/recording-1.jsonl'), 'latin1').split(/(?<=\n)/);
export const words = [
  '"',
  '\\',
  '\\u0000',
  '\\n',
  '\\u0100',
  '\n',
  'null',
  '[]',
  '{}',
  '-1',
  '/../',
  '%2e',
  '//',
  '@',
  '=',
];

export const parse = (bytes, random) => readAll(readRecording, pieces(bytes, random));

export async function check(bytes, random) {
  // Any body is read back as it was recorded.
  const output = Buffer.concat([Buffer.from('A: b\n\n'), bytes]);
  const line = formatEntry({ variables: {}, input: bytes, output }, 0, 0, { fields: [], headers: [] });
  const [{ body = Buffer.alloc(0), response }] = (await parse(Buffer.from(line))).requests;
  assert.ok(body.equals(bytes) && response.body.equals(bytes));

  const result = await parse(bytes, random);
  if (result.error) return;
  result.requests.forEach(checkRequest);
  return `${Math.min(result.requests.length, 2)} ${result.skipped[0]?.replace(/\d+|: .*/g, '')}`;
}

export const shapes = {
  'usual lines': repeat(seeds[0]),
  'a line that was cut short': repeat('\\"{', '{"_recording":1,"a":"'),
};
