import { digest, sameSecret } from '../../flow/secrets';
import { spellingsOf } from '../spellings';
import { desCrypt } from './des-crypt';
import { deriveKey, parseScrypt } from './scrypt';
import { md5Crypt, shaCrypt } from './unix-crypt';

/** A stored hash that was understood. */
interface StoredHash {
  scheme: 'scrypt' | 'bcrypt' | 'md5-crypt' | 'sha-crypt' | 'des-crypt' | 'digest';
  matches(password: string): Promise<boolean>;
  /** Whether the scheme would pass other passwords that differ from this one by a slip of the finger. */
  overlooks?(password: string): boolean;
}

/** The most that `htpasswd -C` takes. */
const MAX_BCRYPT_COST = 17;
const MAX_SHA_ROUNDS = 5_000_000;

const BCRYPT = /^\$2[aby]\$(\d\d)\$[./a-zA-Z\d]{53}$/;
const MD5_CRYPT = /^\$(1|apr1)\$([!-#%-~]{0,8})\$([./a-zA-Z\d]{22})$/;
const SHA_CRYPT = /^\$([56])\$(?:rounds=(\d{1,9})\$)?([!-#%-~]{0,16})\$([./a-zA-Z\d]{43}|[./a-zA-Z\d]{86})$/;
const DES_CRYPT = /^[./a-zA-Z\d]{12}[.26AEIMQUYcgkosw]$/;
const LDAP_DIGEST = /^\{(S)?(MD5|SHA\d*)\}([a-z\d+/]{22,256})={0,2}$/i;
const DIGESTS = Object.entries({ md5: 16, sha1: 20, sha224: 28, sha256: 32, sha384: 48, sha512: 64 });

export const loadBcrypt = (): typeof import('bcryptjs') => require('bcryptjs') as typeof import('bcryptjs');

async function anyFits<T>(candidates: readonly T[], fits: (candidate: T) => Promise<boolean>): Promise<boolean> {
  for (const candidate of candidates) if (await fits(candidate)) return true;
  return false;
}

/** Older sites hashed the bytes that the browser sent, which were Latin-1 where their pages were. */
function legacy(
  scheme: StoredHash['scheme'],
  expected: string | Buffer,
  compute: (password: Buffer) => Promise<string> | string | Buffer,
): StoredHash {
  const fits = async (bytes: Buffer): Promise<boolean> => sameSecret(await compute(bytes), expected);
  const differsInLatin1 = (text: string): boolean => /[\x80-\xff]/.test(text) && !/[^\0-\xff]/.test(text);
  const encodings = (text: string): Buffer[] =>
    differsInLatin1(text) ? [Buffer.from(text), Buffer.from(text, 'latin1')] : [Buffer.from(text)];
  return { scheme, matches: (password) => anyFits(spellingsOf(password).flatMap(encodings), fits) };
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
  const fits = async (password: string): Promise<boolean> =>
    sameSecret((await loadBcrypt().hash(password, text.slice(0, 29))).slice(29), text.slice(29));
  return {
    scheme: 'bcrypt',
    matches: (password) => anyFits(spellingsOf(password), fits),
    // It reads 72 bytes, so a password of just that length may be the start of the real one.
    overlooks: (password) => spellingsOf(password).some((text) => Buffer.byteLength(text) >= 72),
  };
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
  if (!DES_CRYPT.test(text)) return undefined;
  // It reads seven bits each of eight bytes.
  const overlooks = (password: string): boolean => !/^[\0-\x7f]{0,7}$/.test(password);
  return { ...legacy('des-crypt', text.slice(2), (password) => desCrypt(password, text)), overlooks };
}

/** A bare digest in hexadecimal or padded base64, or one of LDAP's, such as `{SSHA}`, where a salt follows the sum. */
function readDigest(text: string): StoredHash | undefined {
  const [, salted, name = '', encoded] = LDAP_DIGEST.exec(text) ?? [];
  const encoding = /^([\da-f]{2}){16,64}$/i.test(text) ? 'hex' : 'base64';
  const bytes = Buffer.from(encoded ?? text, encoding);
  const isBare = encoding === 'hex' || (text.endsWith('=') && bytes.toString('base64') === text);
  const named = name.toLowerCase().replace(/^sha$/, 'sha1');
  const [algorithm, size = 0] =
    DIGESTS.find(([each, length]) => (name ? each === named : isBare && length === bytes.length)) ?? [];
  if (!algorithm || (salted ? bytes.length <= size : bytes.length !== size)) return undefined;
  const salt = bytes.subarray(size);
  return legacy('digest', bytes.subarray(0, size), (password) => digest(algorithm, Buffer.concat([password, salt])));
}

/** Undefined for text that is no hash we read, or whose cost is past our limits. */
export function readHash(text: string): StoredHash | undefined {
  return (
    readScrypt(text) ??
    readBcrypt(text) ??
    readMd5Crypt(text) ??
    readShaCrypt(text) ??
    readDigest(text) ??
    readDesCrypt(text)
  );
}
