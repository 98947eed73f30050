import { mkdirSync } from 'node:fs';
import { sitePath } from 'cgi-simple/site';

/** A path in the examples' data folder. It is in the site's home, which the web server does not show. */
export function dataPath(name: string): string {
  mkdirSync(sitePath('data'), { recursive: true, mode: 0o700 });
  return sitePath('data', name);
}
