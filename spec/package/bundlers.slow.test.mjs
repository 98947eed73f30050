import assert from 'node:assert/strict';
import { test } from 'node:test';
import { project, root, tempFolder } from '../support/files.mjs';
import { multipart, MULTIPART } from '../support/http.mjs';
import { run, runNode } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';
import { postVariables } from '../support/requests.mjs';
import { bun } from '../support/runtimes.mjs';

const cwd = project({
  'script.ts': `import { Query } from 'cgi-simple';
    const q = Query.fromEnv({ uploads: true });
    q.print(q.header('text/plain'), q.upload('f')?.text('Shift_JIS'));`,
});
const tool = (name) => `${root}/node_modules/.bin/${name}`;

// Each is told only that the script is for Node, and where to write.
for (const [name, output, program, ...args] of [
  ['esbuild', 'a.cjs', tool('esbuild'), '--bundle', '--platform=node', '--outfile=@'],
  [
    'esbuild for production',
    'a.cjs',
    tool('esbuild'),
    '--bundle',
    '--platform=node',
    '--conditions=production',
    '--outfile=@',
  ],
  ['Bun', 'a.mjs', bun, 'build', '--target=node', '--outfile=@'],
  ['rolldown', 'a.mjs', tool('rolldown'), '--platform=node', '--file=@'],
]) {
  test(`${name} bundles a script that takes an upload where no node_modules is`, needs(program), async () => {
    const file = `${tempFolder()}/${output}`;
    const built = await run(program, [...args.map((word) => word.replace('@', file)), 'script.ts'], { cwd });
    assert.equal(built.status, 0, built.stderr);
    const input = multipart(['name=f; filename=f', Buffer.of(0x93, 0xfa)]);
    const { stdout, stderr } = await runNode([file], { env: postVariables(MULTIPART, input.length), input });
    assert.equal(stdout, 'Content-Type: text/plain; charset=utf-8\r\n\r\n日', stderr);
  });
}
