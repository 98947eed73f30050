const KEY = Symbol.for('cgi-simple.source-files');

/** The files that this process's script was bundled from as it started, if it runs from TypeScript. */
export const sourceFiles = (): string[] => ((globalThis as Record<symbol, string[] | undefined>)[KEY] ??= []);
