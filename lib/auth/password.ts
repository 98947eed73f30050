import { checkOptions } from '../codec/options';
import { sameSecret } from '../flow/secrets';
import { readHash } from './hashes/schemes';
import { DEFAULT_COST, makeScrypt, MAX_COST, meetsCost, parseScrypt } from './hashes/scrypt';

export interface HashOptions {
  /** From 10 to 18. Each step doubles the time and the memory. Default 15, which takes 32 MiB. */
  cost?: number;
}

export interface RehashOptions extends HashOptions {
  /** The password that was just verified. If the old hash checked only part of it, the answer is false. */
  password?: string;
}

export interface VerifyOptions {
  /** Take a stored value that is no known hash for the password itself. Default `false`. */
  clearText?: boolean;
}

/** The work of SHA-crypt grows with the square of a password's length. */
export const MAX_PASSWORD_BYTES = 1024;

export function readCost(cost: number = DEFAULT_COST): number {
  if (Number.isInteger(cost) && cost >= 10 && cost <= MAX_COST) return cost;
  throw new TypeError(`The option cost must be a whole number from 10 to ${MAX_COST}`);
}

/** `!` and `*` mark a locked account. The rest mark hashes that we may not read: crypt's, LDAP's, MySQL's, Python's. */
const NOT_CLEAR_TEXT =
  /^(!|\*$|\$[\w-]+\$|\{[\w.-]+\}|\*[\dA-F]{40}$|(pbkdf2|scrypt|argon2|bcrypt|sha\d+|md5)[\w:]*\$.*\$)/;

/** crypt(3) ends a password at a NUL and scrypt pads it with them, so that two passwords would share a hash. */
export function isUsablePassword(password: unknown): password is string {
  return typeof password === 'string' && !password.includes('\0') && Buffer.byteLength(password) <= MAX_PASSWORD_BYTES;
}

const isClearText = (password: string, stored: string): boolean => sameSecret(password.normalize(), stored.normalize());

/**
 * A salted scrypt hash to store in place of a password: 88 ASCII characters.
 * @example const passwordHash = await hashPassword('correct horse');
 */
export async function hashPassword(password: string, options: HashOptions = {}): Promise<string> {
  checkOptions('hashPassword()', options, { cost: 'number' });
  const cost = readCost(options.cost);
  if (typeof password !== 'string') throw new TypeError('hashPassword() takes a password as a string');
  if (!isUsablePassword(password))
    throw new RangeError(`A password may have at most ${MAX_PASSWORD_BYTES} bytes, and no NUL`);
  // Keyboards differ in whether é is one code point or two (RFC 8265 4.2).
  return makeScrypt(Buffer.from(password.normalize()), cost);
}

/**
 * Whether a password fits a stored hash: one of `hashPassword`, any that `htpasswd` makes, or an MD5 or SHA digest.
 * A missing password, and a missing, locked or unknown hash, give false.
 * @example if (await verifyPassword(q.param('password'), row.password)) letIn();
 */
export async function verifyPassword(
  password: string | undefined,
  storedHash: string | null | undefined,
  options: VerifyOptions = {},
): Promise<boolean> {
  checkOptions('verifyPassword()', options, { clearText: 'boolean' });
  if (!isUsablePassword(password) || typeof storedHash !== 'string' || storedHash === '') return false;
  const hash = readHash(storedHash);
  if (await hash?.matches(password)) return true;
  // Thirteen letters may be a DES hash or a password. Any other hash must never serve as its own password.
  const mayBeClear = hash ? hash.scheme === 'des-crypt' : !NOT_CLEAR_TEXT.test(storedHash);
  return options.clearText === true && mayBeClear && isClearText(password, storedHash);
}

/**
 * Whether a stored hash is weaker than what `hashPassword` makes. Replace it while the password is at hand.
 * @example if (needsRehash(row.password, { password })) await save(row.id, await hashPassword(password));
 */
export function needsRehash(storedHash: string, options: RehashOptions = {}): boolean {
  checkOptions(
    'needsRehash()',
    { ...options, password: options.password || undefined },
    { cost: 'number', password: 'string' },
  );
  const [cost, { password }] = [readCost(options.cost), options];
  // A new hash of a mistyped password would lock the user out.
  if (password && !isClearText(password, storedHash) && readHash(storedHash)?.overlooks?.(password)) return false;
  const hash = parseScrypt(storedHash);
  return !hash || !meetsCost(hash, cost);
}
