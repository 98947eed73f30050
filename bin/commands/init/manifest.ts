import { existsSync, readFileSync } from 'node:fs';
import { writeAll } from '../../../lib/system/descriptors';
import { replaceFile } from '../../../lib/system/replace-file';

const FILE = 'package.json';

/** What `npm init` writes for a package that has no tests. */
const NO_TEST = 'echo "Error: no test specified" && exit 1';

export interface Manifest {
  text: string;
  content: { scripts?: Record<string, string> };
}

const isObject = (value: unknown): boolean => typeof value === 'object' && value !== null && !Array.isArray(value);

/** The folder's package.json, or an empty one. */
export function readManifest(): Manifest {
  const text = existsSync(FILE) ? readFileSync(FILE, 'utf8') : '{\n  "private": true\n}\n';
  let content: Manifest['content'];
  try {
    content = JSON.parse(text.replace(/^\ufeff/, '')) as Manifest['content'];
  } catch (cause) {
    throw new Error(`${FILE}: not JSON in UTF-8: ${(cause as Error).message}`, { cause });
  }
  if (text.includes('\ufffd')) throw new Error(`${FILE}: not UTF-8, so it could not be written back whole`);
  if (!isObject(content) || !isObject(content.scripts ?? {})) throw new Error(`${FILE}: not a package's manifest`);
  return { text, content };
}

/** Adds the scripts that the package lacks, and keeps the file's indents and line ends. Gives the names it added. */
export function addScripts({ text, content }: Manifest, wanted: Record<string, string>): string[] {
  const scripts = (content.scripts ??= {});
  const added = Object.keys(wanted).filter((name) => (scripts[name] ?? NO_TEST) === NO_TEST);
  if (added.length === 0) return added;
  for (const name of added) scripts[name] = wanted[name]!;
  const json = `${JSON.stringify(content, null, /^[ \t]+(?=")/m.exec(text)?.[0] ?? 2)}\n`;
  replaceFile(FILE, (fd) => writeAll(fd, Buffer.from(text.includes('\r\n') ? json.replaceAll('\n', '\r\n') : json)));
  return added;
}
