import { closeSync, readSync, unlinkSync } from 'node:fs';
import { writeAll } from '../system/descriptors';
import { CgiError, errorCode, refusal, withPath } from '../errors';
import { lazy } from '../system/lazy';

const loadTmp = lazy(() => require('tmp') as typeof import('tmp'));

/** A server that forgets to dispose of a Query still gets the descriptor back. */
const forgotten = new FinalizationRegistry<number>(closeSync);

function openUnlinked(): number {
  // `keep` stops tmp from listing the file for removal at exit, a list that would grow in a resident process.
  const { name, fd } = loadTmp().fileSync({ prefix: 'cgi-simple', mode: 0o600, keep: true });
  try {
    unlinkSync(name);
  } catch (error) {
    closeSync(fd);
    throw error;
  }
  return fd;
}

/** The one temporary file that holds all of a request's uploads, so that a thousand files take one descriptor. */
export class Spool {
  size = 0;
  #fd: number | undefined;
  #holders = 1;

  append(bytes: Uint8Array): void {
    try {
      if (this.#fd === undefined) forgotten.register(this, (this.#fd = openUnlinked()), this);
      writeAll(this.#fd, bytes);
    } catch (error) {
      if (error instanceof CgiError) throw error;
      const { tmpdir } = require('node:os') as typeof import('node:os');
      const cause = errorCode(error) ?? 'no such folder';
      throw refusal(
        'UPLOAD_STORAGE',
        `cannot write an upload to the temporary folder (${cause}); check TMPDIR`,
        withPath(error, tmpdir()),
      );
    }
    this.size += bytes.length;
  }

  read(position: number, into: Buffer): Buffer {
    for (let done = 0; done < into.length;) {
      const count = readSync(this.#fd!, into, done, Math.min(into.length - done, 2 ** 30), position + done);
      if (count === 0) throw new Error('The temporary file of an upload is shorter than what was written to it');
      done += count;
    }
    return into;
  }

  hold(): void {
    this.#holders++;
  }

  /** The file closes when its maker and each holder have released it. */
  release(): void {
    if (--this.#holders > 0 || this.#fd === undefined) return;
    forgotten.unregister(this);
    closeSync(this.#fd);
    this.#fd = undefined;
  }
}
