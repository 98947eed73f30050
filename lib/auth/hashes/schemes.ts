import { digest, sameSecret } from '../../flow/secrets';
import { desCrypt } from './des-crypt';
import { deriveKey, parseScrypt } from './scrypt';
import { md5Crypt, shaCrypt } from './unix-crypt';

/** A stored hash that was understood. */
interface StoredHash {
  scheme: 'scrypt' | 'bcrypt' | 'md5-crypt' | 'sha-crypt' | 'des-crypt' | 'sha1';
  matches(password: string): Promise<boolean>;
}

/** The most that `htpasswd -C` takes. */
const MAX_BCRYPT_COST = 17;
const MAX_SHA_ROUNDS = 5_000_000;

const BCRYPT = /^\$2[aby]\$(\d\d)\$[./a-zA-Z\d]{53}$/;
const MD5_CRYPT = /^\$(1|apr1)\$([!-#%-~]{0,8})\$([./a-zA-Z\d]{22})$/;
const SHA_CRYPT = /^\$([56])\$(?:rounds=(\d{1,9})\$)?([!-#%-~]{0,16})\$([./a-zA-Z\d]{43}|[./a-zA-Z\d]{86})$/;
const DES_CRYPT = /^[./a-zA-Z\d]{12}[.26AEIMQUYcgkosw]$/;

export const loadBcrypt = (): typeof import('bcryptjs') => require('bcryptjs') as typeof import('bcryptjs');

/** Older sites hashed the bytes that the browser sent, which were Latin-1 where their pages were. */
function legacy(
  scheme: StoredHash['scheme'],
  expected: string | Buffer,
  compute: (password: Buffer) => Promise<string> | string | Buffer,
): StoredHash {
  const fits = async (bytes: Buffer): Promise<boolean> => sameSecret(await compute(bytes), expected);
  const differsInLatin1 = (text: string): boolean => /[\x80-\xff]/.test(text) && !/[^\0-\xff]/.test(text);
  return {
    scheme,
    matches: async (password) =>
      (await fits(Buffer.from(password))) || (differsInLatin1(password) && fits(Buffer.from(password, 'latin1'))),
  };
}

function readScrypt(text: string): StoredHash | undefined {
  const hash = parseScrypt(text);
  if (!hash) return undefined;
  const matches = async (password: string): Promise<boolean> =>
    sameSecret(await deriveKey(Buffer.from(password.normalize()), hash, hash.key.length), hash.key);
  return { scheme: 'scrypt', matches };
}

function readBcrypt(text: string): StoredHash | undefined {
  const cost = Number(BCRYPT.exec(text)?.[1]);
  if (!(cost >= 4 && cost <= MAX_BCRYPT_COST)) return undefined;
  // The last character of the salt has spare bits, which not every writer clears, so only the sum is compared.
  const matches = async (password: string): Promise<boolean> =>
    sameSecret((await loadBcrypt().hash(password, text.slice(0, 29))).slice(29), text.slice(29));
  return { scheme: 'bcrypt', matches };
}

function readMd5Crypt(text: string): StoredHash | undefined {
  const [, id, salt = '', sum = ''] = MD5_CRYPT.exec(text) ?? [];
  return id ? legacy('md5-crypt', sum, (password) => md5Crypt(password, id, Buffer.from(salt))) : undefined;
}

function readShaCrypt(text: string): StoredHash | undefined {
  const [, id, stated = '5000', salt = '', sum = ''] = SHA_CRYPT.exec(text) ?? [];
  const rounds = Number(stated);
  if (!id || rounds < 1000 || rounds > MAX_SHA_ROUNDS) return undefined;
  return legacy('sha-crypt', sum, (password) => shaCrypt(password, id, Buffer.from(salt), rounds));
}

function readDesCrypt(text: string): StoredHash | undefined {
  return DES_CRYPT.test(text) ? legacy('des-crypt', text.slice(2), (password) => desCrypt(password, text)) : undefined;
}

function readSha1(text: string): StoredHash | undefined {
  const sha1 = (password: Buffer): Buffer => digest('sha1', password);
  if (/^[\da-f]{40}$/i.test(text)) return legacy('sha1', Buffer.from(text, 'hex'), sha1);
  if (/^\{SHA\}[a-zA-Z\d+/]{27}=?$/.test(text)) return legacy('sha1', Buffer.from(text.slice(5), 'base64'), sha1);
  return undefined;
}

/** Undefined for text that is no hash we read, or whose cost is past our limits. */
export function readHash(text: string): StoredHash | undefined {
  return (
    readScrypt(text) ??
    readBcrypt(text) ??
    readMd5Crypt(text) ??
    readShaCrypt(text) ??
    readSha1(text) ??
    readDesCrypt(text)
  );
}
