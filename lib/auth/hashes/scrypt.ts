// Our own hashes, in the PHC string format: $scrypt$ln=15,r=8,p=3$SALT$KEY.
import { nodeCrypto } from '../../system/crypto';

interface ScryptHash {
  /** The base-2 logarithm of scrypt's N. */
  ln: number;
  r: number;
  p: number;
  salt: Buffer;
  key: Buffer;
}

/** 32 MiB and three passes. Memory counts where each request is a process, so time makes up the cost. */
export const DEFAULT_COST = 15;
export const MAX_COST = 18;
const [R, P] = [8, 3];

const FORMAT = /^\$scrypt\$ln=([1-9]\d?),r=([1-9]\d?),p=([1-9]\d?)\$([a-zA-Z\d+/]{2,128})\$([a-zA-Z\d+/]{22,128})$/;

const unpadded = (bytes: Buffer): string => bytes.toString('base64').replace(/={1,2}$/, '');
const memoryOf = (ln: number, r: number): number => 128 * r * 2 ** ln;

/** Undefined for any other text, and for a cost that would tie up the machine. */
export function parseScrypt(text: string): ScryptHash | undefined {
  const match = FORMAT.exec(text);
  if (!match) return undefined;
  const [ln, r, p] = [Number(match[1]), Number(match[2]), Number(match[3])];
  // RFC 7914 2 bounds N by r.
  if (memoryOf(ln, r) > memoryOf(MAX_COST, R) || p > 16 || ln >= 16 * r) return undefined;
  return { ln, r, p, salt: Buffer.from(match[4]!, 'base64'), key: Buffer.from(match[5]!, 'base64') };
}

/** Whether a hash took at least the memory and the time that `cost` takes. */
export function meetsCost({ ln, r, p }: ScryptHash, cost: number): boolean {
  return memoryOf(ln, r) >= memoryOf(cost, R) && memoryOf(ln, r) * p >= memoryOf(cost, R) * P;
}

export function deriveKey(password: Buffer, hash: Omit<ScryptHash, 'key'>, length: number): Promise<Buffer> {
  const options = { N: 2 ** hash.ln, r: hash.r, p: hash.p, maxmem: 2 * memoryOf(MAX_COST, R) };
  return new Promise((resolve, reject) => {
    nodeCrypto().scrypt(password, hash.salt, length, options, (error, key) => (error ? reject(error) : resolve(key)));
  });
}

export async function makeScrypt(password: Buffer, cost: number): Promise<string> {
  const salt = nodeCrypto().randomBytes(16);
  const key = await deriveKey(password, { ln: cost, r: R, p: P, salt }, 32);
  return `$scrypt$ln=${cost},r=${R},p=${P}$${unpadded(salt)}$${unpadded(key)}`;
}
