import { once } from 'node:events';
import fs from 'node:fs';
import { createServer } from 'node:http';
import path from 'node:path';
import { tempFolder, writeFiles } from '../support/files.mjs';
import { runCli } from '../support/processes.mjs';

export const numbered = (count) => Array.from({ length: count }, (_, i) => `n=${i + 1}\n=\n`).join('');
export const OK = 'printf "Content-Type: text/plain\\n\\nok\\n"';

/** A folder with a log of five records, and a script that notes each request before it runs `code`. */
export function setUp(code = OK, files = {}) {
  const script = `form=$(cat); echo "$REQUEST_METHOD $QUERY_STRING$form" >> seen\n${code}`;
  const cwd = writeFiles(tempFolder(), { 'f.log': numbered(5), 's.sh': script, seen: '', ...files });
  return {
    cwd,
    replay: (...args) => runCli(['replay', 'f.log', 's.sh', ...args], { cwd }),
    seen: () => fs.readFileSync(path.join(cwd, 'seen'), 'utf8').split('\n').slice(0, -1),
  };
}
export const refusing = (...numbers) =>
  `case $form in n=[${numbers.join('')}]) echo why >&2; echo "Status: 422";; esac; ${OK}`;

export async function serve(t, listener) {
  const server = createServer(listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.after(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}
