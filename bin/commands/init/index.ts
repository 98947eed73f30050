import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { errorCode, withPath } from '../../../lib/errors';
import { installedFolder } from '../../programs/installed';
import type { Command } from '../../terminal/command';
import { addScripts, readManifest } from './manifest';
import { FILES, SCRIPTS } from './site';

const help = `Usage: cgi-simple init

Sets up a small TypeScript site in this folder, where cgi-simple must be installed:
src/hello.ts, a test, a tsconfig.json, settings.env, a folder for data, and the npm
scripts start, test, build and typecheck. It overwrites no file and no script of yours.

Examples:
  npx cgi-simple init && npm start
`;

const NEXT = `
  npm start        Serves src for development; open hello.cgi at the URL that it prints
  npm test         Runs test/*.test.ts
  npm run build    Writes www/hello.cgi, for a web server`;

const isInstalled = (name: string): boolean => installedFolder(name, resolve('package.json')) !== undefined;

/** Gives false if the file is there already. */
function create(file: string, text: string): boolean {
  mkdirSync(dirname(file), { recursive: true });
  try {
    writeFileSync(file, text, { flag: 'wx' });
    return true;
  } catch (error) {
    if (errorCode(error) === 'EEXIST') return false;
    // The next run would keep a file that a full disk has cut short.
    if ((error as NodeJS.ErrnoException).syscall === 'write') rmSync(file);
    throw withPath(error, file);
  }
}

function run(args: string[]): number {
  parseArgs({ args });
  const manifest = readManifest();
  if (!isInstalled('cgi-simple')) throw new Error('cgi-simple is not installed in this folder; install it first');
  for (const [file, text] of Object.entries(FILES)) console.log(`${create(file, text) ? 'Wrote' : 'Kept'} ${file}`);
  const added = addScripts(manifest, SCRIPTS);
  if (added.length > 0) console.log(`Added to the scripts of package.json: ${added.join(', ')}`);
  for (const [name, line] of Object.entries(SCRIPTS))
    if (manifest.content.scripts![name] !== line) console.log(`Kept your script "${name}". Ours would be: ${line}`);
  console.log(NEXT);
  const missing = ['typescript', '@types/node'].filter((name) => !isInstalled(name));
  if (missing.length > 0) console.log(`\nFor types in your editor: npm install --save-dev ${missing.join(' ')}`);
  return 0;
}

export const command: Command = { help, run };
