// The first crypt(3): what Perl's crypt() gives for a two-letter salt, and `htpasswd -d`. Its salt alters the cipher,
// so OpenSSL's DES cannot stand in. The tables are those of FIPS 46-3, which counts bits from 1.
import { CRYPT_ALPHABET } from './unix-crypt';

type Bits = number[];

const KEY_CHOICE = [
  57, 49, 41, 33, 25, 17, 9, 1, 58, 50, 42, 34, 26, 18, 10, 2, 59, 51, 43, 35, 27, 19, 11, 3, 60, 52, 44, 36, 63, 55,
  47, 39, 31, 23, 15, 7, 62, 54, 46, 38, 30, 22, 14, 6, 61, 53, 45, 37, 29, 21, 13, 5, 28, 20, 12, 4,
];
const ROUND_KEY_CHOICE = [
  14, 17, 11, 24, 1, 5, 3, 28, 15, 6, 21, 10, 23, 19, 12, 4, 26, 8, 16, 7, 27, 20, 13, 2, 41, 52, 31, 37, 47, 55, 30,
  40, 51, 45, 33, 48, 44, 49, 39, 56, 34, 53, 46, 42, 50, 36, 29, 32,
];
const KEY_TURNS = [1, 2, 4, 6, 8, 10, 12, 14, 15, 17, 19, 21, 23, 25, 27, 28];
const MIX = [
  16, 7, 20, 21, 29, 12, 28, 17, 1, 15, 23, 26, 5, 18, 31, 10, 2, 8, 24, 14, 32, 27, 3, 9, 19, 13, 30, 6, 22, 11, 4, 25,
];
const LAST_ROW = [40, 8, 48, 16, 56, 24, 64, 32];
/** Four rows of sixteen hexadecimal digits each. */
const BOXES = [
  'e4d12fb83a6c59070f74e2d1a6cb953841e8d62bfc973a50fc8249175b3ea06d',
  'f18e6b34972dc05a3d47f28ec01a69b50e7ba4d158c6932fd8a13f42b67c05e9',
  'a09e63f51dc7b428d709346a285ecbf1d6498f30b12c5ae71ad069874fe3b52c',
  '7de3069a1285bc4fd8b56f03472c1ae9a690cb7df13e52843f06a1d8945bc72e',
  '2c417ab6853fd0e9eb2c47d150fa3986421bad78f9c5630eb8c71e2d6f09a453',
  'c1af92680d34e75baf427c9561de0b389ef528c3704a1db6432c95fabe17608d',
  '4b2ef08d3c975a61d0b7491ae35c2f8614bdc37eaf6805926bd814a7950fe23c',
  'd2846fb1a93e50c71fd8a374c56b0e927b419ce206adf35821e74a8dfc90356b',
];

const listOf = <T>(length: number, item: (index: number) => T): T[] => Array.from({ length }, (_, i) => item(i));
const choose = (bits: Bits, table: number[]): Bits => table.map((place) => bits[place - 1]!);
const xor = (a: Bits, b: Bits): Bits => a.map((bit, i) => bit ^ b[i]!);
const toNumber = (bits: Bits): number => bits.reduce((value, bit) => value * 2 + bit);

/** The key is the low seven bits of the first eight bytes. */
function roundKeys(password: Buffer): Bits[] {
  const bits = listOf(64, (i) => (((password[i >> 3] ?? 0) << 1) >> (7 - (i & 7))) & 1);
  const key = choose(bits, KEY_CHOICE);
  const turned = (turn: number): Bits => listOf(56, (i) => key[i - (i % 28) + ((i + turn) % 28)]!);
  return KEY_TURNS.map((turn) => choose(turned(turn), ROUND_KEY_CHOICE));
}

/** Each set bit of the salt swaps two entries of the table that widens 32 bits to 48. */
function expansion(salt: string): number[] {
  const table = listOf(48, (i) => ((4 * Math.floor(i / 6) + (i % 6) + 31) % 32) + 1);
  const bits = CRYPT_ALPHABET.indexOf(salt[0]!) | (CRYPT_ALPHABET.indexOf(salt[1]!) << 6);
  return table.map((entry, i) => ((bits >> (i % 24)) & 1 ? table[(i + 24) % 48]! : entry));
}

function substitute(bits: Bits): Bits {
  return BOXES.flatMap((box, i) => {
    const place = toNumber(choose(bits.slice(6 * i), [1, 6, 2, 3, 4, 5]));
    const value = parseInt(box[place]!, 16);
    return [3, 2, 1, 0].map((shift) => (value >> shift) & 1);
  });
}

/** The eleven characters that follow the salt. */
export function desCrypt(password: Buffer, salt: string): string {
  const [keys, widen] = [roundKeys(password), expansion(salt)];
  let [left, right] = [listOf(32, () => 0), listOf(32, () => 0)];
  // Between two passes, the final permutation and the initial one cancel out.
  for (let pass = 0; pass < 25; pass++) {
    for (const key of keys) [left, right] = [right, xor(left, choose(substitute(xor(choose(right, widen), key)), MIX))];
    [left, right] = [right, left];
  }
  const lastPermutation = listOf(64, (i) => LAST_ROW[i & 7]! - (i >> 3));
  const block = [...choose([...left, ...right], lastPermutation), 0, 0];
  return listOf(11, (i) => CRYPT_ALPHABET[toNumber(block.slice(6 * i, 6 * i + 6))]).join('');
}
