import { mkdirSync } from 'node:fs';
import { join } from 'node:path';

/** A path in the folder where the examples keep their data. It lies outside the folder that the web server shows. */
export function dataPath(name: string): string {
  const folder = process.env.EXAMPLE_DATA ?? join(__dirname, '..', 'data');
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  return join(folder, name);
}
