export const isBun = process.versions.bun !== undefined;
