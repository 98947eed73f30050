// The digest-based schemes of crypt(3): MD5 ($1$, and Apache's $apr1$), SHA-256 ($5$) and SHA-512 ($6$).
// They are here to read old hashes. Each function gives the part of a hash after its last `$`.
import { nodeCrypto } from '../../system/crypto';

export const CRYPT_ALPHABET = './0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';

const NOTHING = Buffer.alloc(0);

type Digest = (parts: readonly (Buffer | string)[]) => Buffer;

function digestFor(algorithm: string): Digest {
  const { createHash } = nodeCrypto();
  return (parts) => parts.reduce((hash, part) => hash.update(part), createHash(algorithm)).digest();
}

const repeatTo = (length: number, bytes: Buffer): Buffer => Buffer.alloc(length, bytes);

/** One part for each bit of a number, lowest first. */
function byBits(number: number, one: Buffer, zero: Buffer): Buffer[] {
  const parts = [];
  for (let bits = number; bits > 0; bits >>= 1) parts.push(bits & 1 ? one : zero);
  return parts;
}

async function stretch(digest: Digest, start: Buffer, key: Buffer, salt: Buffer, rounds: number): Promise<Buffer> {
  let sum = start;
  for (let round = 0; round < rounds; round++) {
    const [first, last] = round % 2 ? [key, sum] : [sum, key];
    sum = digest([first, round % 3 ? salt : NOTHING, round % 7 ? key : NOTHING, last]);
    // A resident process has other requests to answer meanwhile.
    if (round % 2048 === 2047) await new Promise(setImmediate);
  }
  return sum;
}

/** Each group lists places in the digest, high byte first. It is written low bits first. */
function encode(sum: Buffer, groups: readonly (readonly number[])[]): string {
  let text = '';
  for (const group of groups) {
    const bits = group.reduce((value, place) => (value << 8) | sum[place]!, 0);
    for (let i = 0; i <= group.length; i++) text += CRYPT_ALPHABET[(bits >> (6 * i)) & 63];
  }
  return text;
}

export async function md5Crypt(password: Buffer, id: string, salt: Buffer): Promise<string> {
  const md5 = digestFor('md5');
  const filler = repeatTo(password.length, md5([password, salt, password]));
  const marks = byBits(password.length, Buffer.alloc(1), password.subarray(0, 1));
  const sum = await stretch(md5, md5([password, `$${id}$`, salt, filler, ...marks]), password, salt, 1000);
  return encode(sum, [[0, 6, 12], [1, 7, 13], [2, 8, 14], [3, 9, 15], [4, 10, 5], [11]]);
}

/** The bytes are taken a third of the digest apart, and each group starts one place further round. */
function shaGroups(count: number, turn: number, last: number[]): number[][] {
  const group = (i: number): number[] => [0, 1, 2].map((place) => i + count * ((place + i * turn) % 3));
  return [...Array.from({ length: count }, (_, i) => group(i)), last];
}

export async function shaCrypt(password: Buffer, id: string, salt: Buffer, rounds: number): Promise<string> {
  const sha = digestFor(id === '5' ? 'sha256' : 'sha512');
  const { length } = password;
  const mixed = sha([password, salt, password]);
  const start = sha([password, salt, repeatTo(length, mixed), ...byBits(length, mixed, password)]);
  const key = repeatTo(length, sha([repeatTo(length * length, password)]));
  const seasoning = repeatTo(salt.length, sha([repeatTo(salt.length * (16 + start[0]!), salt)]));
  const sum = await stretch(sha, start, key, seasoning, rounds);
  return encode(sum, id === '5' ? shaGroups(10, 2, [31, 30]) : shaGroups(21, 1, [63]));
}
