import assert from 'node:assert/strict';
import { test } from 'node:test';
import { root } from '../support/files.mjs';
import { runNode } from '../support/processes.mjs';

test('the types check message levels, the arguments of steps, and access rules', async () => {
  const flags = '--ignoreConfig --strict --noEmit --skipLibCheck --target esnext --module node16 --types node';
  const compiler = `${root}/node_modules/typescript/bin/tsc`;
  const { status, stdout } = await runNode([compiler, ...flags.split(' '), 'spec/flow/types.mts'], { cwd: root });
  assert.deepEqual([stdout, status], ['', 0]);
});
