// Bun can put the bytecode that a run needs side by side, so that a start touches fewer pages of the program.
import { spawnSync } from 'node:child_process';
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { companion } from '../../programs/start';
import type { Bun } from './find-bun';
import { compileForBun, compileProgram } from './standalone';

/** Answers a GET with the library alone. Bun knows a function by its code, so the order fits every script. */
const warmUp = (): string => `import { Query } from ${JSON.stringify(companion('index.mjs'))};
import { handle } from ${JSON.stringify(companion('host.mjs'))};
const answer = (q) => q.print(q.header(), q.header('text/plain'), q.param('name'));
answer(new Query());
await handle(answer);`;

/** Bun's flags for that order. There are none if programs can't run in `folder`, the build's private folder. */
export async function orderFlags(bun: Bun, folder: string): Promise<string[]> {
  const [script, program, order] = [join(folder, 'warm-up.mjs'), join(folder, 'warm-up'), join(folder, 'order')];
  writeFileSync(script, warmUp());
  const compiled = await compileForBun(script, { external: [], home: undefined }, 'warm-up');
  await compileProgram(bun, new Map([['warm-up', compiled]]), program, []);
  const env = { REQUEST_METHOD: 'GET', QUERY_STRING: 'name=Kim', BUN_BYTECODE_ORDER_OUT: order };
  spawnSync(program, { env, stdio: 'ignore' });
  rmSync(program);
  return existsSync(order) ? [`--bytecode-order=${order}`] : [];
}
