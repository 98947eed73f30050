/** Gathers bytes in a buffer that doubles, so that one-byte chunks cost no more memory than large ones. */
export class GrowingBuffer {
  length = 0;
  readonly #most: number;
  #buffer = Buffer.alloc(0);

  /** `most` is a length that the caller will not pass. */
  constructor(most = Infinity) {
    this.#most = most;
  }

  append(chunk: Buffer): void {
    const end = this.length + chunk.length;
    if (end > this.#buffer.length) {
      const larger = Buffer.allocUnsafe(Math.min(end * 2, this.#most));
      this.#buffer.copy(larger, 0, 0, this.length);
      this.#buffer = larger;
    }
    this.#buffer.set(chunk, this.length);
    this.length = end;
  }

  bytes(): Buffer {
    return this.#buffer.length > this.length ? this.#buffer.subarray(0, this.length) : this.#buffer;
  }
}
