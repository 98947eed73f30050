import assert from 'node:assert/strict';
import { it } from 'node:test';
import { transformSync } from 'esbuild';
import { documented } from '../support/docs.mjs';
import { root } from '../support/files.mjs';
import { runNode } from '../support/processes.mjs';

it('the test in docs/testing.md passes', async () => {
  const { code } = transformSync(documented('docs/testing.md', 'ts', 'client.submit'), { loader: 'ts' });
  const { status, stderr } = await runNode(['--input-type=module', '-e', code], { cwd: root });
  assert.deepEqual([status, stderr], [0, '']);
});
