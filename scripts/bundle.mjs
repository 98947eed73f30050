// Bundles lib/ and bin/ into dist/. Each file that Node loads adds to a CGI request's time, and so does each kilobyte.
import fs from 'node:fs';
import path from 'node:path';
import { build } from 'rolldown';
import { entryPoints } from './entry-points.mjs';

export const external = (id) => !id.startsWith('.') && !path.isAbsolute(id);

/** A require() of one of our own modules stays a require(), of a file that holds that module. */
const lazyParts = (emit) => ({
  name: 'lazy-parts',
  resolveId(id, importer, { kind }) {
    if (kind !== 'require-call' || external(id)) return null;
    const fileName = `lazy-${path.basename(id)}.js`;
    const source = path.resolve(path.dirname(importer), `${id}.ts`);
    if (emit) this.emitFile({ type: 'chunk', id: source, fileName, preserveSignature: 'strict' });
    return { id: `./${fileName}`, external: true };
  },
});

const EXPORT =
  /^(?:exports\.([\w$]+) = ([\w$]+);|Object\.defineProperty\(exports, "([\w$]+)", \{[^;]+return ([\w$]+);\s+\}\s+\}\);)$\n?/gm;

/** An import path's file also holds what other files need of it. That goes on its prototype, out of sight. */
const hideInternals = (alone) => ({
  name: 'hide-internals',
  renderChunk(code, { name, isEntry }) {
    const visible = isEntry && alone.get(name)?.exports;
    const hidden = [];
    const rest = code.replace(EXPORT, (_, ...groups) => {
      const [key, value] = groups.filter(Boolean);
      if (!visible || visible.includes(key)) return `exports.${key} = ${value};\n`;
      hidden.push(`${key}: ${value}`);
      return '';
    });
    return hidden.length > 0 ? `${rest}Object.setPrototypeOf(exports, { ${hidden.join(', ')} });\n` : rest;
  },
});

/** One character outside ASCII makes V8 decode the whole file to UTF-16. */
const asciiOnly = {
  name: 'ascii-only',
  generateBundle(_, { 'index.js': core }) {
    core.code = core.code.replace(/[^\0-\x7f]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
  },
};

const common = { platform: 'node', external, makeAbsoluteExternalsRelative: false };

/** Writes dist/, and gives the names that each import path exports. */
export async function buildLibrary() {
  const alone = new Map();
  for (const { name, source } of entryPoints) {
    const { output } = await build({ ...common, input: source, plugins: [lazyParts(false)], write: false });
    alone.set(name, output[0]);
  }
  const usedBy = (name) => (id) => alone.get(name).moduleIds.includes(id);
  // The first group that a module matches takes it.
  const groups = [
    { name: 'index', test: (id) => usedBy('index')(id) || /lib.(codec.printable|query.hooks)\.ts$/.test(id) },
    { name: 'host', test: usedBy('host') },
    { name: 'session', test: /lib.session.(?!suite|checks)/ },
    ...['log', 'flow', 'auth'].map((name) => ({ name, test: new RegExp(`lib.${name}\\b`) })),
  ];
  await build({
    ...common,
    input: {
      ...Object.fromEntries(entryPoints.map(({ name, source }) => [name, source])),
      cli: 'bin/cli.ts',
      'resident-start': 'lib/host/resident-start.ts',
    },
    plugins: [lazyParts(true), hideInternals(alone), asciiOnly],
    preserveEntrySignatures: 'allow-extension',
    output: {
      dir: 'dist',
      format: 'cjs',
      strict: true,
      comments: false,
      generatedCode: { symbols: false },
      chunkFileNames: 'part-[name].js',
      codeSplitting: { groups, includeDependenciesRecursively: false },
    },
  });
  fs.chmodSync('dist/cli.js', 0o755);
  return new Map(Array.from(alone, ([name, chunk]) => [name, chunk.exports]));
}
