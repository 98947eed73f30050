import { readSync, writeSync } from 'node:fs';
import { errorCode } from '../errors';

const LONGEST_PAUSE_MS = 20;

/** Blocks the thread without using the processor. */
export function pause(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

/** Node has no synchronous poll(), so a non-blocking descriptor is tried again after longer and longer pauses. */
function whenReady(transfer: () => number): number {
  for (let wait = 0.05; ; wait = Math.min(wait * 2, LONGEST_PAUSE_MS)) {
    try {
      return transfer();
    } catch (error) {
      const code = errorCode(error);
      // Windows reports the end of a pipe as an error.
      if (code === 'EOF') return 0;
      if (code !== 'EAGAIN' && code !== 'EINTR') throw error;
      pause(wait);
    }
  }
}

/** Waits for at least one byte and reads up to `length`. Gives 0 at the end. */
export function readSome(fd: number, buffer: Uint8Array, length: number = buffer.length): number {
  return whenReady(() => readSync(fd, buffer, 0, length, null));
}

/** Writes every byte before it returns. */
export function writeAll(fd: number, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length;) done += whenReady(() => writeSync(fd, bytes, done));
}

export function logToStderr(line: string): void {
  try {
    writeAll(2, Buffer.from(`${line}\n`));
  } catch {
    // FastCGI 2.2 lets a server close descriptor 2, or the disk is full, and there is nowhere else to report that.
  }
}
