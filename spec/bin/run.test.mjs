import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { tempFolder, writeFiles } from '../support/files.mjs';
import { runCli } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';
import { runOnTerminal } from '../support/terminal.mjs';
import { BINARY, cwd, runShell, shell } from './run-support.mjs';

describe('the response', () => {
  test('is shown with its status, and the error output apart', async () => {
    const { status, stdout, stderr } = await runShell(
      'echo note >&2; printf "Content-Type: a/b\\r\\nStatus: 404\\r\\n\\r\\nno"',
    );
    assert.deepEqual([status, stdout, stderr], [0, 'Status: 404 Not Found\nContent-Type: a/b\n\nno', 'note\n']);
  });

  test('may be NPH output', async () => {
    assert.equal(
      (await runShell('printf "HTTP/1.0 204 None\\r\\nA: b\\r\\n\\r\\n"')).stdout,
      'Status: 204 None\nA: b\n\n',
    );
  });

  test('reaches a pipe byte for byte, from a script that ignores a large body', async () => {
    const options = shell(`printf "Content-Type: image/png\\n\\n"; cat '${cwd}/logo.png'`);
    const { status, bytes } = await runCli(['run', 's.sh', '-B', '-d', '@-'], { ...options, input: Buffer.alloc(5e6) });
    assert.deepEqual([status, bytes], [0, BINARY]);
  });

  for (const [title, type, body, shown] of [
    ['escapes for control characters', 'text/plain', 'a\\033[2J\\tb', 'a\\x1b[2J\tb\n'],
    ['text in its declared charset', 'text/html; charset=ISO-8859-1', '\\351\\200', 'é€\n'],
    ['a note for binary data', 'image/png', '\\211PNG', '[4 bytes of image/png; use --body-only > FILE]\n'],
  ]) {
    test(`gives a terminal ${title}`, needs('script'), async () => {
      const options = { ...shell(`printf 'Content-Type: ${type}\\n\\n${body}'`), env: { NO_COLOR: '1' } };
      assert.equal((await runOnTerminal(['run', 's.sh', '-B'], options)).stdout, shown);
    });
  }
});

test('refuses a --path-info with dots that a web server would resolve', async () => {
  const cwd = writeFiles(tempFolder(), { 'path.sh': `printf 'Content-Type: text/plain\\n\\n%s' "$PATH_INFO"` });
  const ask = (path) => runCli(['run', 'path.sh', '-B', '--path-info', path], { cwd });
  for (const path of ['/../../x', '..', '/a/./b', '/a/..']) assert.equal((await ask(path)).status, 2, path);
  assert.equal((await ask('/.a/.../b..')).stdout, '/.a/.../b..');
});
