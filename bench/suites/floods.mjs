// How long a CGI process with no postMax takes to refuse input past another limit.
import assert from 'node:assert/strict';
import { floods, pour } from '../../spec/request/floods.mjs';

export default async function () {
  const times = [];
  for (const [name, flood] of Object.entries(floods)) {
    const start = performance.now();
    assert.equal(await pour(flood), flood.code);
    times.push({ name, seconds: (performance.now() - start) / 1000 });
  }
  const [slowest] = times.sort((a, b) => b.seconds - a.seconds);
  const measure = `The slowest refusal of ${times.length} floods, under a 256 MB heap`;
  return [{ measure, value: slowest.seconds, unit: ' s', atMost: 3, figures: slowest.name }];
}
