import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { apiReport, REPORT_FILE } from '../../scripts/api-report.mjs';

const built = apiReport().split('\n');
const committed = fs.readFileSync(REPORT_FILE, 'utf8').split('\n');

test('every line of the API report still holds', () => {
  assert.deepEqual(
    committed.filter((line) => !built.includes(line)),
    [],
    'This may break programs that users wrote',
  );
});

test('the API report lists all that the package exports (npm run api rewrites it)', () => {
  assert.deepEqual(built, committed);
});

test('the public API has no any', () => {
  assert.deepEqual(
    built.filter((line) => /\bany\b(?![?(:])/.test(line)),
    [],
  );
});
