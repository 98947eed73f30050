// Finds the packages that may look on the disk for files which a bundle leaves behind.
import { SourceMap } from 'node:module';
import { isAbsolute } from 'node:path';
import type { Bundle, Problem } from '../../bundling/bundle';
import { packageOf } from '../../bundling/packages';

/** How each need looks in the bundled code, where comments and unused functions are gone. */
const NEEDS = [
  {
    pattern: /\b__meta\d*\.(dirname|filename|url|resolve)\b|\b__require\.resolve\(/g,
    what: 'looks for files beside its own code',
  },
  { pattern: /\b(__require|import)\(\s*([\w$`]|"[^"]*" \+)/g, what: 'loads modules by computed names' },
];

/** Drivers that our own tests build and run. What they look for, they need only to format a debugging message. */
const KNOWN_TO_WORK = ['ioredis', 'mysql2'];

/** Which packages import each package. The script's own files count as undefined. */
export class PackageImports {
  readonly #importers = new Map<string | undefined, Set<string | undefined>>();

  add(importer: string, file: string): void {
    // The bundler's own entries have no path.
    if (!isAbsolute(importer)) return;
    const name = packageOf(file);
    this.#importers.set(name, (this.#importers.get(name) ?? new Set()).add(packageOf(importer)));
  }

  /** The packages that the script itself imports, and that bring this one with them. */
  rootsOf(name: string): string[] {
    const found = new Set([name]);
    for (const each of found) for (const importer of this.#importers.get(each) ?? []) if (importer) found.add(importer);
    return [...found].filter((each) => this.#importers.get(each)?.has(undefined)).sort();
  }
}

/** One warning for each package that the script imports, since that is the one to leave out. */
export function packageWarnings({ code, maps }: Bundle, imports: PackageImports): Problem[] {
  let parsed: SourceMap[] | undefined;
  const warnings = new Map<string, Problem>();
  code.split('\n').forEach((text, line) => {
    for (const { pattern, what } of NEEDS) {
      for (const { index } of text.matchAll(pattern)) {
        parsed ??= maps.map((map) => new SourceMap(map));
        const entries = parsed.map((map) => map.findEntry(line, index)).filter((entry) => 'generatedLine' in entry);
        const entry = entries.find(({ generatedLine }) => generatedLine === line);
        const name = entry && packageOf(entry.originalSource);
        if (!name || KNOWN_TO_WORK.includes(name)) continue;
        for (const root of imports.rootsOf(name).filter((each) => !warnings.has(each))) {
          const who = root === name ? name : `${name}, which ${root} uses,`;
          warnings.set(root, {
            place: `${entry.originalSource}:${entry.originalLine + 1}:${entry.originalColumn + 1}`,
            text: `${who} ${what}, which the built file may lack. If it fails, build with --external ${root}`,
          });
        }
      }
    }
  });
  return [...warnings.values()];
}
