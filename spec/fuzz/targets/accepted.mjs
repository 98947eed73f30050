import assert from 'node:assert/strict';
import fs from 'node:fs';
import { parseAccepted } from '../../../bin/commands/replay/accepted.ts';
import { fixture } from '../../support/files.mjs';
import { repeat } from '../support.mjs';

export const seeds = [fs.readFileSync(fixture('formats/accepted-1.json'), 'latin1')];
export const words = ['null', '"in":', '"records":', '"lines":', '[]', '{}', '"-"', '9-1', '0', ','];

export function parse(bytes) {
  try {
    return parseAccepted(bytes.toString());
  } catch (error) {
    if (error instanceof TypeError || error instanceof RangeError) throw error;
  }
}

/** An entry names its lines and its records, so it can't allow everything. */
export function check(bytes) {
  for (const { records, lines } of parse(bytes) ?? []) {
    assert.ok(lines.length > 0);
    assert.ok(records.flat().every(Number.isSafeInteger));
  }
}

const ENTRY = '{"in":"mail","records":"1-3","lines":["-a"]}';

export const shapes = { entries: repeat(`${ENTRY},`, '{"acceptedDifferences":1,"entries":[', `${ENTRY}]}`) };
