import { nodeCrypto } from '../system/crypto';
import { isBun } from '../system/runtime';

/** Bun has the global built in, and takes long to load node:crypto. In Node it is the other way round. */
const randomBytes = (count: number): Buffer =>
  isBun ? crypto.getRandomValues(Buffer.alloc(count)) : nodeCrypto().randomBytes(count);

/** 128 random bits, in the shape of CGI::Session's ids. */
export const newId = (): string => randomBytes(16).toString('hex');

export const isOwnId = (id: string): boolean => /^[\da-f]{32}$/.test(id);

/** A record shares the store with sessions, but is none. Its id is as long as theirs, to fit the same column. */
export const recordId = (name: string): string =>
  `_${nodeCrypto().createHash('sha256').update(name).digest('hex').slice(0, 31)}`;

export const isRecordId = (id: string): boolean => /^_[\da-f]{31}$/i.test(id);

/** What an older application's id may look like. */
export const isForeignId = (id: string): boolean => /^[!-~]{1,256}$/.test(id) && !isRecordId(id);
