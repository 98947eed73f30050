import fs from 'node:fs';
import path from 'node:path';
import { spawnSync } from 'node:child_process';

const FOLDERS = [...(process.env.PATH ?? '').split(path.delimiter), '/usr/sbin', '/sbin'];

/** The path of a program on PATH, or of a file given by its whole path; undefined when it is missing. */
export function which(name) {
  const candidates = path.isAbsolute(name) ? [name] : FOLDERS.map((folder) => path.join(folder, name));
  return candidates.find((file) => fs.existsSync(file));
}

function isPresent(name) {
  if (!name.startsWith('perl:')) return which(name) !== undefined;
  return spawnSync('perl', [`-M${name.slice(5)}`, '-e1']).status === 0;
}

/** Test options that skip for a reason. Under CI=true nothing is skipped, so it throws. */
export function skipUnless(condition, reason) {
  if (!condition && process.env.CI === 'true') throw new Error(`${reason}, and CI may skip nothing`);
  return { skip: !condition && reason };
}

/** Test options that skip, by name, without these programs, files or Perl modules (`perl:CGI::Simple`). */
export function needs(...names) {
  const missing = names.filter((name) => !isPresent(name));
  return skipUnless(missing.length === 0, `${missing.join(', ')} not installed`);
}
