// Builds dist/ from lib/ and bin/, and build/examples/ from examples/. `--no-types` leaves out the declarations.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { build } from 'rolldown';
import { buildLibrary, external } from './bundle.mjs';
import { entryPoints, root } from './entry-points.mjs';

const require = createRequire(import.meta.url);
const SHEBANG = '#!/usr/bin/env node';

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
if (!process.argv.includes('--no-types')) writeDeclarations();
await buildExamples();
