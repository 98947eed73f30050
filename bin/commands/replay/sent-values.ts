import { createHash } from 'node:crypto';
import { isValue, keyOf, type NamedValue } from '../../comparison/values';
import type { PastRequest } from '../../traffic/request';
import { valuesIn } from './substitutions';

/** With a million values in it, the filter wrongly holds about one other in 6,000. */
const BITS = 2 ** 25;

function bitsOf(item: NamedValue): number[] {
  const digest = createHash('sha1').update(keyOf(item)).digest();
  return [0, 4, 8, 12].map((offset) => digest.readUInt32LE(offset) % BITS);
}

/** The values that requests have sent. It is a Bloom filter, so its size is the same for any recording. */
export class SentValues {
  readonly #bytes = new Uint8Array(BITS / 8);

  addFrom(request: PastRequest): void {
    const values = valuesIn(request).filter(({ value }) => isValue(value));
    for (const bit of values.flatMap(bitsOf)) this.#bytes[bit >> 3]! |= 1 << (bit & 7);
  }

  has(item: NamedValue): boolean {
    return bitsOf(item).every((bit) => this.#bytes[bit >> 3]! & (1 << (bit & 7)));
  }
}
