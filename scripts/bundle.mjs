// Bundles lib/ and bin/ into dist/. Each file that Node loads adds to a CGI request's time.
import fs from 'node:fs';
import path from 'node:path';
import { build } from 'rolldown';
import { entryPoints } from './entry-points.mjs';

/** An ES module, which require() can't load before Node 20.19. So it goes into the file that uses it. */
const BUNDLED = '@exodus/bytes';

export const external = (id) => !id.startsWith('.') && !path.isAbsolute(id) && !id.startsWith(BUNDLED);

/** A require() of one of our own modules stays a require(), of a file that holds that module. */
const lazyParts = {
  name: 'lazy-parts',
  resolveId(id, importer, { kind }) {
    if (kind !== 'require-call' || !id.startsWith('.') || !importer.endsWith('.ts')) return null;
    const fileName = `lazy-${path.basename(id)}.js`;
    const source = path.resolve(path.dirname(importer), `${id}.ts`);
    this.emitFile({ type: 'chunk', id: source, fileName, preserveSignature: 'strict' });
    return { id: `./${fileName}`, external: true };
  },
};

/** Rolldown gives a chunk a getter for each export, which is slow to define. No export of ours is reassigned. */
const plainExports = {
  name: 'plain-exports',
  renderChunk: (code) =>
    code.replace(
      /^Object\.defineProperty\(exports, ['"]([\w$]+)['"], \{[^}]*?return ([\w$]+);\s*\}\s*\}\);/gm,
      'exports.$1 = $2;',
    ),
};

/** A chunk holds what its pattern matches and all that this imports, unless an earlier chunk has it. */
const CHUNKS = [
  { name: 'core', test: /lib.(query.(query|hooks)|request.upload|codec.printable)\.ts$/ },
  { name: 'options', test: /lib.codec.(options|secret-names)\.ts$/ },
  // The core loads these on demand, and must not get a whole layer with them.
  { name: 'files', test: /lib.(system.(flock|locked-file|replace-file)|codec.record|query.log-file)\.ts$/ },
  { name: 'file-names', test: /lib.codec.file-names\.ts$/ },
  { name: 'streams', test: /lib.request.streams\.ts$/ },
  { name: 'host', test: /lib.host.(?!resident-start)/ },
  { name: 'session', test: /lib.session.(?!suite)/ },
  ...['log', 'forms', 'flow', 'auth'].map((name) => ({ name, test: new RegExp(`lib.${name}\\b`) })),
];

/** Writes dist/. An import path is a small file of exports, over one file for each layer that it uses. */
export async function buildLibrary() {
  const { output } = await build({
    platform: 'node',
    external,
    makeAbsoluteExternalsRelative: false,
    input: {
      ...Object.fromEntries(entryPoints.map(({ name, source }) => [name, source])),
      cli: 'bin/cli.ts',
      'resident-start': 'lib/host/resident-start.ts',
    },
    plugins: [lazyParts, plainExports],
    preserveEntrySignatures: 'strict',
    output: {
      dir: 'dist',
      format: 'cjs',
      strict: true,
      comments: false,
      generatedCode: { symbols: false },
      chunkFileNames: 'part-[name].js',
      codeSplitting: { groups: CHUNKS },
    },
  });
  fs.chmodSync('dist/cli.js', 0o755);
  fs.copyFileSync(`node_modules/${BUNDLED}/LICENSE`, 'dist/LICENSE-exodus-bytes');

  // ES modules and CommonJS share one copy of each class.
  for (const { name } of entryPoints) {
    const { exports } = output.find(({ fileName }) => fileName === `${name}.js`);
    fs.writeFileSync(
      `dist/${name}.mjs`,
      `import all from './${name}.js';\nexport const { ${exports.join(', ')} } = all;\n`,
    );
  }
}
