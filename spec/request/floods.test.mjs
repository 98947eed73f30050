import assert from 'node:assert/strict';
import { test } from 'node:test';
import { floods, pour } from './floods.mjs';

for (const [name, flood] of Object.entries(floods)) {
  test(`refuses ${name} with postMax off, under a 256 MB heap`, async () =>
    assert.equal(await pour(flood), flood.code));
}
