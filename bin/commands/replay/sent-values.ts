import { createHash } from 'node:crypto';
import { type Handout, keyOf } from '../../comparison/values';

/** With a million values in it, the filter wrongly holds about one other in 6,000. */
const BITS = 2 ** 25;

function bitsOf(handout: Omit<Handout, 'kind'>): number[] {
  const digest = createHash('sha1').update(keyOf(handout)).digest();
  return [0, 4, 8, 12].map((offset) => digest.readUInt32LE(offset) % BITS);
}

/** The values that requests have sent. It is a Bloom filter, so its size is the same for any recording. */
export class SentValues {
  readonly #bytes = new Uint8Array(BITS / 8);

  add(handout: Omit<Handout, 'kind'>): void {
    for (const bit of bitsOf(handout)) this.#bytes[bit >> 3]! |= 1 << (bit & 7);
  }

  has(handout: Omit<Handout, 'kind'>): boolean {
    return bitsOf(handout).every((bit) => this.#bytes[bit >> 3]! & (1 << (bit & 7)));
  }
}
