// Whether replay --data stays quick as the data folder grows.
import { cli, tempFolder, writeFiles } from '../../spec/support/files.mjs';
import { timeProcess } from '../measure.mjs';

/** It starts no other program, so the time is replay's. Each request adds to a log, and rewrites a page at its size. */
const SCRIPT = `#!/bin/sh
echo "$QUERY_STRING" >> "$DATA/log"
echo "new $QUERY_STRING" > "$DATA/pages/1/1"
printf 'Content-Type: text/plain\\n\\nSaved'`;

function secondsFor(requests, files) {
  const pages = Array.from({ length: files }, (_, i) => [`data/pages/${i % 100}/${i}`, 'Some text.\n'.repeat(100)]);
  const log = Array.from({ length: requests }, (_, i) => `n=${1000 + i}\n=\n`).join('');
  const cwd = writeFiles(tempFolder(), { ...Object.fromEntries(pages), log, 'old.sh': SCRIPT, 'new.sh': SCRIPT });
  const args = ['replay', 'log', 'old.sh', '--compare', 'new.sh', '--get', '--data', 'data', '-e', 'DATA={data}'];
  const expect = `changed some in ${requests} records`;
  return timeProcess([process.execPath, cli, ...args], { cwd, expect }) / 1000;
}

export default function ({ quick }) {
  const [requests, files] = quick ? [10, 300] : [1000, 1000];
  const [few, many] = [files, files * 10].map((count) => secondsFor(requests, count));
  const what = (count) =>
    `replay --data for ${requests.toLocaleString('en')} requests and ${count.toLocaleString('en')} files`;
  return [
    {
      measure: `Time of ${what(files)}`,
      value: few,
      unit: ' s',
      figures: 'Each request runs a shell script four times',
    },
    {
      measure: `Time of ${what(files * 10)}, against a tenth as many files`,
      value: many / few,
      atMost: 1.5,
      figures: `${many.toFixed(1)} s against ${few.toFixed(1)} s`,
    },
  ];
}
