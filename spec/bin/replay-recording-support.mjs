import assert from 'node:assert/strict';
import { runCli } from '../support/processes.mjs';
import { HTML, recordingOf } from '../support/recordings.mjs';

export const replay = (steps, args, options) =>
  runCli(['replay', '-', ...args], { input: recordingOf(steps), ...options });
export const page = (body, headers = '') => `${HTML}${headers}\n${body}`;
export const script = (code) => `printf '${HTML}\\n'; ${code}`;

export function assertSame({ status, stdout, stderr }, count) {
  assert.match(stdout, new RegExp(`^Sent ${count} of ${count} records? .*: ${count} the same`));
  assert.deepEqual([status, stderr], [0, '']);
}
