import assert from 'node:assert/strict';
import { test } from 'node:test';
import { FORM } from '../support/http.mjs';
import { floods, FULL, pour } from './floods.mjs';

for (const [name, flood] of Object.entries(floods)) {
  test(`refuses ${name} with postMax off, under a 256 MB heap`, async () =>
    assert.equal(await pour(flood), flood.code));
}

for (const unit of ['a\0', '+', '%', '\xe9\x80']) {
  test(`reads and saves a value of ${JSON.stringify(unit)} just below the limit, under a 256 MB heap`, async () => {
    assert.equal(await pour({ type: FORM, start: 'a=', unit, length: FULL }), 'read');
  });
}
