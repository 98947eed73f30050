export const MAX_INPUT_BYTES = 16 * 1024;

/** Numbers from 0 up to 1 that depend on the seed alone. */
export function seeded(seed) {
  let state = seed | 0;
  return () => {
    state = (state + 0x9e3779b9) | 0;
    const mixed = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    const again = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return ((again ^ (again >>> 16)) >>> 0) / 2 ** 32;
  };
}

const EDGE_BYTES = [0, 1, 9, 10, 13, 32, 34, 92, 0x7f, 0x80, 0xc3, 0xed, 0xff];

/** One of the corpus, after a few random edits. */
export function mutate(corpus, words, random) {
  const below = (count) => Math.floor(random() * count);
  const pick = (list) => list[below(list.length)];
  const sliceOf = (bytes, at = below(bytes.length)) => bytes.subarray(at, at + 1 + below(40));
  const insertions = [
    () => Buffer.alloc(0),
    () => Buffer.of(below(256)),
    () => Buffer.of(pick(EDGE_BYTES)),
    () => pick(words),
    () => pick(words),
    () => sliceOf(pick(corpus)),
    () => Buffer.concat(Array(2 + below(random() < 0.1 ? 400 : 6)).fill(pick(words))),
  ];
  let bytes = pick(corpus);
  do {
    const at = below(bytes.length + 1);
    const removed = random() < 0.03 ? bytes.length : pick([0, 0, 0, 1, 1, below(20)]);
    bytes = Buffer.concat([bytes.subarray(0, at), pick(insertions)(), bytes.subarray(at + removed)]);
  } while (random() < 0.6);
  return bytes.subarray(0, MAX_INPUT_BYTES);
}

/** Takes pieces out of an input for as long as it still fails. */
export async function shrink(bytes, fails) {
  for (let size = bytes.length >> 1 || 1; size > 0; size >>= 1) {
    for (let at = 0; at < bytes.length;) {
      const smaller = Buffer.concat([bytes.subarray(0, at), bytes.subarray(at + size)]);
      if (await fails(smaller)) bytes = smaller;
      else at += size;
    }
  }
  return bytes;
}
