// Builds dist/ from lib/ and bin/, and build/examples/ from examples/. `--no-types` leaves out the declarations.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { build } from 'rolldown';
import { buildLibrary, external } from './bundle.mjs';
import { entryPoints, root } from './entry-points.mjs';

const require = createRequire(import.meta.url);

function writeDeclarations() {
  const flags = ['--declaration', '--emitDeclarationOnly', '--noCheck', '--outDir', 'dist/types'];
  execFileSync(process.execPath, [require.resolve('typescript/bin/tsc'), ...flags], { stdio: 'inherit' });
  fs.rmSync('dist/types/bin', { recursive: true });
  fs.writeFileSync('dist/register.d.ts', 'export {};\n');
  for (const { name, source } of entryPoints) {
    const text = `/// <reference types="node" />\nexport * from './types/${source.replace(/\.ts$/, '.js')}';\n`;
    for (const extension of ['d.ts', 'd.mts']) fs.writeFileSync(`dist/${name}.${extension}`, text);
  }
}

/** These run inside a script's process. Each is one file, so that it loads no more than it uses. */
async function buildCompanions() {
  for (const name of ['register', 'report-crash']) {
    const output = { file: `dist/${name}.js`, format: 'cjs', strict: true, comments: false };
    await build({ input: `bin/programs/${name}.ts`, platform: 'node', external, output });
  }
}

/** Each examples/NAME.ts becomes an executable NAME.cgi. Folders hold their modules; static/ is copied. */
function buildExamples() {
  const scripts = fs.readdirSync('examples').flatMap((name) => (name.endsWith('.ts') ? `examples/${name}` : []));
  const args = ['dist/cli.js', 'build', ...scripts, '--out-dir', 'build/examples', '--home', '..'];
  execFileSync(process.execPath, args, { stdio: ['ignore', 'ignore', 'inherit'] });
  fs.cpSync('examples/static', 'build/examples/static', { recursive: true });
  fs.cpSync('examples/index.html', 'build/examples/index.html');
}

process.chdir(root);
for (const folder of ['dist', 'build/examples']) fs.rmSync(folder, { recursive: true, force: true });
await buildLibrary();
await buildCompanions();
if (!process.argv.includes('--no-types')) writeDeclarations();
buildExamples();
