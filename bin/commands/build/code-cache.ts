// V8's cache of a built file's compiled code. It spares each request the compiling, if the server has the same Node.
import { spawnSync } from 'node:child_process';

/** The cache holds the name of its script, so that can't be the file's path. */
export const CACHED_SCRIPT_NAME = 'cgi-simple:built';

/** V8 checks only its own version, and two releases of Node may have patched one version differently. */
const TAG = '"//" + process.version + "-" + process.arch + " "';

/** Compiles `text` as Node would compile a CommonJS file, after the #! that it starts with. */
const scriptOf = (text: string, cache: string): string =>
  `new (require("vm").Script)("(function(require,module,__filename,__packed,__shared){//" + ${text} + "})", { filename: "${CACHED_SCRIPT_NAME}", cachedData: ${cache} })`;

/** The file ends with the line of packed texts, which is read only on demand, and the line of the cache. */
const LOAD_STEPS = [
  'const fs = require("fs"), file = fs.realpathSync.native(process.argv[1] = require("path").resolve(process.argv[1]))',
  'const bytes = fs.readFileSync(file), cacheAt = bytes.lastIndexOf(10, -2) + 1, packedAt = bytes.lastIndexOf(10, cacheAt - 2) + 1',
  `const tag = ${TAG}, isOurs = bytes.indexOf(tag, cacheAt) === cacheAt`,
  'const cache = isOurs ? Buffer.from(bytes.toString("latin1", cacheAt + tag.length, bytes.length - 1), "base64") : undefined',
  'let texts; const packed = () => texts ??= JSON.parse(bytes.toString("utf8", bytes.indexOf("return", packedAt) + 6, cacheAt - 2))',
  `${scriptOf('bytes.toString("utf8", 2, packedAt)', 'cache')}.runInThisContext()(require("module").createRequire(file), {}, file, packed)`,
];

/** The code for `node -e`. It has one line and no single quote, and declares no global. */
export const LOAD_WITH_CACHE = `{ ${LOAD_STEPS.join('; ')} }`;

/**
 * V8 caches only the functions that have run. So this answers a GET with the library in the file. The script's own
 * code never runs here: it waits for `ready`.
 */
const WARM_UP = `{
const fs = require('fs');
const script = ${scriptOf('fs.readFileSync(0, "utf8").slice(2)', 'undefined')};
const shared = { ready: new Promise(() => {}) };
script.runInThisContext()(require, {}, '/warm-up.cgi', undefined, shared);
const answer = (q) => q.print(q.header(), q.header('text/plain'), q.param('name'));
const save = () => fs.writeFileSync(3, ${TAG} + script.createCachedData().toString('base64') + '\\n');
if (shared.index) answer(shared.index().Query.fromEnv({ uploads: true }));
if (shared.host) shared.host().handle(answer).then(save);
else save();
}`;

/** The last line of a built file that has this code. */
export function cacheLine(code: string): string {
  const { status, output, error } = spawnSync(process.execPath, ['-e', WARM_UP], {
    input: code,
    env: { REQUEST_METHOD: 'GET', QUERY_STRING: 'name=Kim' },
    stdio: ['pipe', 'ignore', 'pipe', 'pipe'],
    encoding: 'utf8',
    maxBuffer: Infinity,
  });
  if (status !== 0) throw new Error(`Node cannot compile the built file: ${error?.message ?? output[2]}`);
  return output[3]!;
}
