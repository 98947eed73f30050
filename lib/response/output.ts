import { writeAll } from '../system/descriptors';
import { errorCode } from '../errors';
import { isBun } from '../system/runtime';
import { replaceBunStdout } from './bun-stdout';

/** Where a Query's response goes. */
export interface Output {
  /** True when a host runs the script, and so awaits the `beforeSend` hooks. False once the script has returned. */
  readonly hosted: boolean;
  /** A string is written as UTF-8. Gives false once the client has gone. */
  write(data: string | Uint8Array): boolean;
  /** Resolves when what was written is on its way, to false once the client has gone. */
  flush(): Promise<boolean>;
  /** Writes and flushes, with no copy if it can: copies of a large file pile up faster than they are collected. */
  lend(bytes: Buffer): Promise<boolean>;
  /** Aborts when the client leaves or the response fails. A bare script learns that only by writing, and has none. */
  readonly signal?: AbortSignal;
}

type Stdout = NodeJS.WriteStream & { _handle?: { setBlocking?(on: boolean): void } };

/**
 * Calls back with process.stdout as soon as anything uses it. Making that stream takes a tenth of a CGI request's
 * time, so it is not made for this.
 */
export function whenStdoutIsUsed(use: (stream: NodeJS.WriteStream) => void): void {
  const property = Object.getOwnPropertyDescriptor(process, 'stdout');
  // The stream for a pipe or a socket can't have been made unless node:net is loaded.
  const loaded = (process as { moduleLoadList?: string[] }).moduleLoadList?.includes('NativeModule net') ?? true;
  if (loaded || !property?.get || !property.configurable) return use(process.stdout);
  Object.defineProperty(process, 'stdout', {
    ...property,
    get() {
      Object.defineProperty(process, 'stdout', property);
      use(process.stdout);
      return process.stdout;
    },
  });
}

const isDisconnect = (error: unknown): boolean => errorCode(error) === 'EPIPE' || errorCode(error) === 'ECONNRESET';

/** Descriptor 1, written directly, so that nothing is left in a queue at process.exit(). */
class StandardOutput implements Output {
  readonly hosted = false;
  #stream: Stdout | undefined;
  #enqueue: ((data: string | Uint8Array) => boolean) | undefined;
  #claimed = false;
  #gone = false;
  #written = false;

  /** Whether the response has begun, through us or through process.stdout. */
  get begun(): boolean {
    return this.#written || Boolean(this.#stream?.bytesWritten);
  }

  /** Node queues what console.log can't fit into a pipe, and our writes would overtake it. Blocking ends the queue. */
  claim(): void {
    if (this.#claimed) return;
    this.#claimed = true;
    if (isBun) return replaceBunStdout((bytes) => this.write(bytes));
    whenStdoutIsUsed((stream: Stdout) => {
      this.#stream = stream;
      this.#enqueue = stream.write.bind(stream);
      stream._handle?.setBlocking?.(true);
      stream.on('error', (error) => this.#failed(error));
    });
  }

  write(data: string | Uint8Array): boolean {
    if (this.#gone) return false;
    this.claim();
    this.#written ||= data.length > 0;
    try {
      // A queue from before the claim can only be joined.
      if (this.#stream?.writableLength) this.#enqueue!(typeof data === 'string' ? data : Buffer.from(data));
      else writeAll(1, typeof data === 'string' ? Buffer.from(data) : data);
    } catch (error) {
      this.#failed(error);
    }
    return !this.#gone;
  }

  flush(): Promise<boolean> {
    return Promise.resolve(!this.#gone);
  }

  lend(bytes: Buffer): Promise<boolean> {
    return Promise.resolve(this.write(bytes));
  }

  #failed(error: unknown): void {
    if (!isDisconnect(error)) throw error;
    this.#gone = true;
  }
}

export const standardOutput = new StandardOutput();
