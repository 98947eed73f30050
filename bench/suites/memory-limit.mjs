// The least address space (`ulimit -v`, Apache's RLimitMEM) in which each build serves a GET and a login.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { hashPassword } from 'cgi-simple/auth';
import { project } from '../../spec/support/files.mjs';
import { FORM } from '../../spec/support/http.mjs';
import { cleanEnv } from '../../spec/support/processes.mjs';
import { postVariables } from '../../spec/support/requests.mjs';
import { node24 } from '../../spec/support/runtimes.mjs';
import { GET, runCli, SCRIPTS } from '../cgi.mjs';

const LOGIN = `import { createAuth, htpasswdUsers } from 'cgi-simple/auth'; import { handle } from 'cgi-simple/host';
  import { createSessions, fileStore } from 'cgi-simple/session';
  await handle(async (q) => {
    const session = await createSessions({ store: fileStore({ directory: 'sessions' }) }).open(q);
    const login = await createAuth({ users: htpasswdUsers({ file: 'passwd' }) }).open(session);
    if ((await login.logIn('Kim', q.param('password'))).ok) q.print(q.header(), 'Hello, Kim');
  });`;
const BODY = 'password=secret';
const REQUESTS = [
  ['a GET', 'hello.cgi', { env: GET }],
  ['a login', 'login.cgi', { env: postVariables(FORM, BODY.length), input: BODY }],
];
const LIMITS = [1024, 768, 700, 640, 600, 560, 512, 448, 384, 320, 288, 250, 224, 200, 176, 160, 144, 128, 112];

export default async function ({ quick }) {
  const cwd = project({ ...SCRIPTS, 'login.mjs': LOGIN, passwd: `Kim:${await hashPassword('secret')}\n` });
  const builds = [['Standalone', '--standalone'], [`Built for Node ${parseInt(process.versions.node)}`]];
  if (fs.existsSync(node24)) builds.push(['Built for Node 24', '--node', node24]);

  function serves(file, { env, input }, limit) {
    const command = ['-c', `ulimit -v ${limit * 1024}; exec www/${file}`];
    const { stdout } = spawnSync('sh', command, { cwd, env: { ...cleanEnv, ...env }, input, timeout: 20_000 });
    return stdout.includes('Hello, Kim');
  }

  return builds.flatMap(([name, ...flags]) => {
    runCli(cwd, 'build', 'hello.mjs', 'login.mjs', '--out-dir', 'www', ...flags);
    return REQUESTS.map(([work, file, request]) => {
      const fails = (limit) => Array.from({ length: quick ? 1 : 5 }).some(() => !serves(file, request, limit));
      const at = LIMITS.findIndex(fails);
      const measure = `${name}, the least memory for ${work}`;
      return { measure, value: LIMITS[at - 1] ?? Infinity, unit: ' MB', figures: `fails at ${LIMITS[at]} MB` };
    });
  });
}
