// The site's private folder.
import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { scope } from '../request/scope';
import type { Variables } from '../request/variables';
import { isInside, realPath } from '../system/paths';

/** A file that was built with --home sets this global before the script runs. */
const BUILT_HOME = Symbol.for('cgi-simple.home');

/** A path and each folder above it. */
const upwardsFrom = (path: string): string[] =>
  dirname(path) === path ? [path] : [path, ...upwardsFrom(dirname(path))];

let packageFolder: string | undefined;

function findHome(): string {
  const given = process.env.CGI_SIMPLE_HOME || (globalThis as Record<symbol, string | undefined>)[BUILT_HOME];
  if (given) return resolve(given);
  const script = process.argv[1];
  packageFolder ??= upwardsFrom(script ? dirname(realPath(resolve(script))) : process.cwd()).find((folder) =>
    existsSync(join(folder, 'package.json')),
  );
  if (packageFolder) return packageFolder;
  throw new Error(
    'This site has no home folder: there is no package.json above the script. ' +
      'Build it with --home DIR, or set the variable CGI_SIMPLE_HOME',
  );
}

/** What was checked last, so that a resident process doesn't look at the disk for each request. */
let accepted: string | undefined;

/** Under Apache's UserDir and Alias, files come from CONTEXT_DOCUMENT_ROOT. */
function refusePublicHome(home: string, env: Variables): void {
  const roots = [env.DOCUMENT_ROOT, env.CONTEXT_DOCUMENT_ROOT];
  const key = [home, ...roots].join('\0');
  if (key === accepted) return;
  // A server follows a link that leads out of its root, so every folder on the way to the home counts.
  const way = upwardsFrom(home).map(realPath);
  const root = roots.find((each) => each && way.some((folder) => isInside(realPath(resolve(each)), folder)));
  if (root) {
    const remedy =
      env.SERVER_SOFTWARE === 'cgi-simple'
        ? 'Keep the scripts in a folder of their own and serve only that, as in "cgi-simple serve src"'
        : 'Choose a folder outside it with build --home DIR, or with the variable CGI_SIMPLE_HOME';
    throw new Error(
      `The site's home ${home} is inside the document root ${root}, so visitors could download its files. ${remedy}`,
    );
  }
  accepted = key;
}

function checkRequest(home: string, env: Variables): void {
  if (env.CGI_SIMPLE_HOME && resolve(env.CGI_SIMPLE_HOME) !== home) {
    throw new Error(
      `The web server sends CGI_SIMPLE_HOME with the request, but this process already has the home ${home}. ` +
        'Set the variable where the process is started, or use build --home DIR',
    );
  }
  refusePublicHome(home, env);
}

/**
 * A path in the site's home: the folder for settings and data that visitors must not download. It throws if there is
 * no home, if the home is inside the document root, or if the names lead out of it.
 * @example q.save(sitePath('orders.log'));
 */
export function sitePath(...names: string[]): string {
  const home = findHome();
  checkRequest(home, scope.latest ?? process.env);
  // A FastCGI script may ask as it starts, before any request has said where the document root is.
  scope.checkRequest = (env) => checkRequest(findHome(), env);
  const path = join(home, ...names);
  if (isInside(home, path)) return path;
  throw new Error(
    `sitePath() needs a path inside the site's home, but ${JSON.stringify(join(...names))} leads out of it`,
  );
}
