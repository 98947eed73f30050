import { deserialize, serialize } from 'node:v8';
import { Spool } from '../../lib/request/spool';
import { describeError } from '../terminal/command';
import type { LogRecord } from './input';

/** About how many bytes of records stay in memory. */
const BATCH_BYTES = 1024 * 1024;
const BYTES_A_VALUE = 64;

/** Keeps records for a second pass. All but the latest wait in a private temporary file, so memory stays flat. */
export class Backlog implements Iterable<LogRecord> {
  length = 0;
  readonly #spool = new Spool();
  readonly #batchSizes: number[] = [];
  #batch: LogRecord[] = [];
  #bytes = 0;

  add(record: LogRecord): void {
    this.length++;
    this.#batch.push(record);
    this.#bytes += BYTES_A_VALUE;
    for (const [name, values] of record.fields) {
      for (const value of values) this.#bytes += name.length + value.length + BYTES_A_VALUE;
    }
    if (this.#bytes >= BATCH_BYTES) this.#putAway();
  }

  *[Symbol.iterator](): Generator<LogRecord> {
    let position = 0;
    for (const size of this.#batchSizes) {
      yield* deserialize(this.#spool.read(position, Buffer.allocUnsafe(size))) as LogRecord[];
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
