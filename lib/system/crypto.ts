/** Loaded at first use: a request that only reads its session needs none of it. */
export const nodeCrypto = (): typeof import('node:crypto') => require('node:crypto') as typeof import('node:crypto');
