export const isBun = process.versions.bun !== undefined;

export const isStandalone = (): boolean =>
  (globalThis as { Bun?: { isStandaloneExecutable: boolean } }).Bun?.isStandaloneExecutable === true;
