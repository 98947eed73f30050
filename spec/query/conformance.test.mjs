import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import fs from 'node:fs';
import { json } from 'node:stream/consumers';
import { test } from 'node:test';
import { fixture, root, tempFolder } from '../support/files.mjs';

const folder = tempFolder();

function compare({ value, thrown }, step) {
  const { expect } = step;
  if (expect?.$throws) return assert.match(thrown, /^(Type|Range)Error: (?!.*is not a function)/);
  assert.equal(thrown, undefined);
  if (expect?.$not) assert.doesNotMatch(value, new RegExp(expect.$not));
  if (expect?.$matches) assert.match(value, new RegExp(expect.$matches));
  else if (expect?.$status) assert.match(value, new RegExp(`^${expect.$status} `));
  else if (expect?.$set) assert.deepEqual(value.toSorted(), expect.$set.toSorted());
  else if ('expect' in step) assert.deepEqual(value, expect);
}

for (const [index, example] of JSON.parse(fs.readFileSync(fixture('conformance.json'), 'utf8')).entries()) {
  test(example.id, async () => {
    const { init, options, steps, argv = [], body = '' } = example;
    const CASE = JSON.stringify({ init, options, steps, scratch: `${folder}/${index}` });
    const child = spawn(process.execPath, [`${root}/spec/query/play-case.cjs`, ...argv], {
      env: { ...example.env, CASE },
      timeout: 60_000,
    });
    child.stdin.on('error', () => {})[example.holdStdin ? 'write' : 'end'](body, 'latin1');
    const { results, error, names } = await json(child.stdout);
    if (example.orRefused && error.startsWith('4')) assert.deepEqual(names, []);
    else steps.forEach((step, at) => compare(results[at], step));
  });
}
