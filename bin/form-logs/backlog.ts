import { deserialize, serialize } from 'node:v8';
import { Spool } from '../../lib/request/spool';
import { describeError } from '../terminal/command';

/** About how many bytes of records stay in memory. */
const BATCH_BYTES = 1024 * 1024;

/** Keeps records for a second pass. All but the latest wait in a private temporary file, so memory stays flat. */
export class Backlog<T> implements Iterable<T> {
  length = 0;
  readonly #sizeOf: (record: T) => number;
  readonly #spool = new Spool();
  readonly #batchSizes: number[] = [];
  #batch: T[] = [];
  #bytes = 0;

  /** `sizeOf` gives about how much memory a record takes. */
  constructor(sizeOf: (record: T) => number) {
    this.#sizeOf = sizeOf;
  }

  add(record: T): void {
    this.length++;
    this.#batch.push(record);
    this.#bytes += this.#sizeOf(record);
    if (this.#bytes >= BATCH_BYTES) this.#putAway();
  }

  *[Symbol.iterator](): Generator<T> {
    let position = 0;
    for (const size of this.#batchSizes) {
      yield* deserialize(this.#spool.read(position, Buffer.allocUnsafe(size))) as T[];
      position += size;
    }
    yield* this.#batch;
  }

  #putAway(): void {
    const bytes = serialize(this.#batch);
    try {
      this.#spool.append(bytes);
    } catch (error) {
      const reason = describeError((error as Error).cause);
      throw new Error(`cannot keep the records in the temporary folder (${reason}); check TMPDIR`, { cause: error });
    }
    this.#batchSizes.push(bytes.length);
    this.#batch = [];
    this.#bytes = 0;
  }
}
