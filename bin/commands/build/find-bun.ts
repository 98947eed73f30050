import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { installedFolder } from '../../programs/installed';

export interface Bun {
  program: string;
  version: string;
}

/** The folder of a package that the project has, or else that lies beside us. */
const installed = (name: string): string | undefined =>
  installedFolder(name, resolve('package.json')) ?? installedFolder(name, __filename);

/** Bun's packages say aarch64 where its flags and Node say arm64. */
const runtimePackage = (target: string): string => `@oven/bun-${target.replace('arm64', 'aarch64')}`;

export function findBun(): Bun {
  // The install script of the package bun moves the program out of the platform's package, where npm lets it run.
  const [main, platform] = ['bun', runtimePackage(`${process.platform}-${process.arch}`)].map(installed);
  for (const program of [main && join(main, 'bin/bun.exe'), platform && join(platform, 'bin/bun'), 'bun']) {
    const version = program && spawnSync(program, ['--version'], { encoding: 'utf8' }).stdout?.trim();
    if (version && /^\d/.test(version) && version.localeCompare('1.5', 'en', { numeric: true }) >= 0)
      return { program, version };
  }
  throw new Error('--standalone needs Bun 1.5 or later: npm install --save-dev bun');
}

/** Bun's flags to compile for another kind of server. Its runtime comes from npm, so that Bun downloads nothing. */
export function targetFlags(target: string, { version }: Bun): string[] {
  const name = runtimePackage(target);
  const folder = installed(name);
  if (folder === undefined || (require(join(folder, 'package.json')) as Bun).version !== version)
    throw new Error(`--target ${target} needs its runtime: npm install --no-save --force ${name}@${version}`);
  const runtime = join(folder, 'bin/bun');
  // If it was moved, it is the Bun that we run.
  return existsSync(runtime) ? [`--target=bun-${target}`, `--compile-executable-path=${runtime}`] : [];
}
