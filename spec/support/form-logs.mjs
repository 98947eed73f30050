import fs from 'node:fs';
import path from 'node:path';
import { readFormLog } from 'cgi-simple/log';
import { tempFolder } from './files.mjs';

/** The path of a new file with this content. */
export function logFile(content) {
  const file = path.join(tempFolder(), 'forms.log');
  fs.writeFileSync(file, content);
  return file;
}

export const fieldsOf = (q) => Object.fromEntries(q.param().map((name) => [name, q.multiParam(name)]));

export const readAll = (file, options) => Array.from(readFormLog(file, options), fieldsOf);
