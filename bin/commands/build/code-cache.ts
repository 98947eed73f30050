// V8's cache of a built file's compiled code. It spares each request the compiling, if the server has the same Node.
import { spawnSync } from 'node:child_process';

/** V8 checks only its own version, and two releases of Node may have patched one version differently. */
const TAG = '"//" + process.version + "-" + process.arch + " "';

/** Compiles `text` as Node would compile a CommonJS file. The first two characters are #!. */
const scriptOf = (text: string, options: string): string =>
  `new (require("vm").Script)("(function(require,module,__filename,__shared){//" + ${text} + "\\n})", ${options})`;

const LOAD_STEPS = [
  'const fs = require("fs"), filename = fs.realpathSync.native(process.argv[1] = require("path").resolve(process.argv[1]))',
  `const bytes = fs.readFileSync(filename), end = bytes.lastIndexOf(10) + 1, tag = ${TAG}, start = end + tag.length`,
  'const cachedData = bytes.toString("latin1", end, start) === tag ? Buffer.from(bytes.toString("latin1", start), "base64") : undefined',
  `${scriptOf('bytes.toString("utf8", 2, end)', '{ filename, cachedData }')}.runInThisContext()(require("module").createRequire(filename), {}, filename)`,
];

/** The code for `node -e`. It has one line and no single quote, and declares no global. */
export const LOAD_WITH_CACHE = `{ ${LOAD_STEPS.join('; ')} }`;

/**
 * V8 caches only the functions that have run. So this answers a GET with the library in the file. The script's own
 * code never runs here: it waits for `ready`.
 */
const WARM_UP = `
const fs = require('fs');
const script = ${scriptOf('fs.readFileSync(0, "utf8").slice(2)', '{}')};
const shared = { ready: new Promise(() => {}) };
script.runInThisContext()(require, {}, '/warm-up.cgi', shared);
const answer = (q) => q.print(q.header(), q.header('text/plain'), q.param('name'));
const save = () => fs.writeFileSync(3, ${TAG} + script.createCachedData().toString('base64'));
if (shared.index) answer(shared.index().Query.fromEnv({ uploads: true }));
if (shared.host) shared.host().handle(answer).then(save);
else save();
`;

/** The last line of a built file whose other lines are `code`. */
export function cacheLine(code: string): string {
  const { status, output, error } = spawnSync(process.execPath, ['-e', `{${WARM_UP}}`], {
    input: code,
    env: { REQUEST_METHOD: 'GET', QUERY_STRING: 'name=Kim' },
    stdio: ['pipe', 'ignore', 'pipe', 'pipe'],
    encoding: 'utf8',
    maxBuffer: Infinity,
  });
  if (status !== 0) throw new Error(`Node cannot compile the built file: ${error?.message ?? output[2]}`);
  return output[3]!;
}
