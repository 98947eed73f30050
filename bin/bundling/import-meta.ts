// Bundling takes from each module its own `import.meta`, `__dirname` and `require.main`. A module that uses them gets
// a constant that stands in for all three.

/** What the bundler writes in place of each. */
export const META_NAMES = {
  'import.meta': '__meta',
  __dirname: '__meta.dirname',
  __filename: '__meta.filename',
  'require.main': '__meta.mainModule',
};

export const META_RUNTIME = `const __metaOf = (main, filename = __filename, mainModule = { filename: process.argv[1] }) => ({
  main,
  mainModule,
  filename,
  dirname: require('node:path').dirname(filename),
  get url() {
    return require('node:url').pathToFileURL(filename).href;
  },
  resolve(name) {
    if (/^(\\.{0,2}\\/|\\w+:)/.test(name)) return new URL(name, this.url).href;
    return require('node:url').pathToFileURL(require('node:module').createRequire(filename).resolve(name)).href;
  },
});`;

/** Declares that constant, if the module needs it. Without `file` it describes the built file. */
export function metaDeclaration(source: string, isMain: boolean, file: string | undefined): string {
  if (!/\b(__dirname|__filename|import\s*\.\s*meta|require\s*\.\s*main)\b/.test(source)) return '';
  const args = [String(isMain), JSON.stringify(file) ?? 'undefined'];
  // For `require.main === module`. To name `module` in any other script would make it CommonJS.
  if (isMain && /\brequire\s*\.\s*main\b/.test(source))
    args.push('Object.assign(module, { filename: process.argv[1] })');
  return `const __meta = __metaOf(${args.join(', ')});`;
}
