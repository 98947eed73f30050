// Builds dist/ from lib/ and bin/, and build/examples/ from examples/. `--no-types` leaves out the declarations.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { build } from 'rolldown';
import { entryPoints, root } from './entry-points.mjs';

const require = createRequire(import.meta.url);
const external = (id) => !id.startsWith('.') && !path.isAbsolute(id);
const SHEBANG = '#!/usr/bin/env node';

/** The modules behind the main import path. They go into one file, since each file adds to a CGI request's time. */
async function coreModules() {
  const { output } = await build({ input: 'lib/index.ts', platform: 'node', external, write: false });
  return new Set(output[0].moduleIds.filter((id) => id !== path.resolve('lib/index.ts')));
}

async function buildLibrary() {
  const core = await coreModules();
  await build({
    input: {
      ...Object.fromEntries(entryPoints.map(({ name, source }) => [name, source])),
      cli: 'bin/cli.ts',
      'resident-start': 'lib/host/resident-start.ts',
    },
    platform: 'node',
    external,
    preserveEntrySignatures: 'strict',
    output: {
      dir: 'dist',
      format: 'cjs',
      strict: true,
      comments: false,
      chunkFileNames: 'parts/[name].js',
      codeSplitting: { groups: [{ name: 'core', test: (id) => core.has(id) }] },
    },
  });
  fs.chmodSync('dist/cli.js', 0o755);
}

/**
 * ESM and CommonJS share one copy of each class. The wrapper uses require(), because importing CommonJS makes Node
 * start a lexer, and importing node:fs makes it load all the streams.
 */
function writeModuleWrappers() {
  for (const { name } of entryPoints) {
    const names = Object.keys(require(`../dist/${name}.js`)).join(', ');
    fs.writeFileSync(
      `dist/${name}.mjs`,
      `import { createRequire } from 'node:module';\n` +
        `export const { ${names} } = createRequire(import.meta.url)('./${name}.js');\n`,
    );
  }
}

function writeDeclarations() {
  const flags = ['--declaration', '--emitDeclarationOnly', '--noCheck', '--outDir', 'dist/types'];
  execFileSync(process.execPath, [require.resolve('typescript/bin/tsc'), ...flags], { stdio: 'inherit' });
  fs.rmSync('dist/types/bin', { recursive: true });
  for (const { name, source } of entryPoints) {
    const text = `/// <reference types="node" />\nexport * from './types/${source.replace(/\.ts$/, '.js')}';\n`;
    for (const extension of ['d.ts', 'd.mts']) fs.writeFileSync(`dist/${name}.${extension}`, text);
  }
}

/** Each examples/NAME.ts becomes an executable NAME.cgi. Folders hold their modules; static/ is copied. */
async function buildExamples() {
  for (const file of fs.readdirSync('examples').filter((name) => name.endsWith('.ts'))) {
    const target = `build/examples/${path.basename(file, '.ts')}.cgi`;
    const output = { file: target, format: 'cjs', strict: true, banner: SHEBANG };
    await build({ input: `examples/${file}`, platform: 'node', external, output });
    fs.chmodSync(target, 0o755);
  }
  fs.cpSync('examples/static', 'build/examples/static', { recursive: true });
  fs.cpSync('examples/index.html', 'build/examples/index.html');
}

process.chdir(root);
for (const folder of ['dist', 'build/examples']) fs.rmSync(folder, { recursive: true, force: true });
await buildLibrary();
writeModuleWrappers();
if (!process.argv.includes('--no-types')) writeDeclarations();
await buildExamples();
