// A folder that holds uploads between a form's error and its next submission.
import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { baseName } from '../codec/file-names';
import { checkOptions, readCount, readSeconds, type Span } from '../codec/options';
import { urlDecode, urlEncode } from '../codec/percent';
import { errorCode } from '../errors';
import type { Upload } from '../request/upload';
import { lazy } from '../system/lazy';
import type { ChosenFile } from './submission';

export interface KeepFilesOptions {
  /** A folder that the web server doesn't show. It is made if it is missing. */
  directory: string;
  /** How long a file stays after the form was last sent. Default `'+2h'`. */
  maxAge?: Span | undefined;
  /** The most that the folder may hold. Each file counts as at least 100 kB. Default 200 MB. */
  maxBytes?: number | undefined;
}

const loadCrypto = lazy(() => require('node:crypto') as typeof import('node:crypto'));

/** Counting this much for each file limits their number, and with it the time that a sweep takes. */
const SMALLEST_BYTES = 100_000;

/** Version 1 is the upload's bytes, under the hash of its secret, with the time of its expiry as its modification time. */
const PREFIX = 'kept1-';

/** Only these are swept: our files, and the draft that a killed process leaves. */
const OURS = /^(kept1-[\da-f]{64}|\.\d+-[\da-z]+\.part)$/;

/** A file that is being written has the present time, and must not be swept. */
const GRACE_MS = 60_000;

/**
 * A page refers to a file as `secret/type/name`. The type and the name were the client's word from the start, so the
 * page may hold them, and the schema checks them again. Whoever can list the folder learns no secret.
 */
export class KeptFiles {
  readonly #directory: string;
  readonly #seconds: number;
  readonly #maxBytes: number;
  readonly #log: (line: string) => void;
  #usedBytes: number | undefined;

  constructor(options: KeepFilesOptions, log: (line: string) => void) {
    checkOptions('keepFiles', options, { directory: 'string', maxAge: 'string|number', maxBytes: 'number' });
    const { directory, maxAge = '+2h', maxBytes = 200_000_000 } = options;
    if (directory === undefined) throw new TypeError("keepFiles needs a directory, such as sitePath('kept')");
    this.#directory = directory;
    this.#seconds = readSeconds('maxAge', maxAge);
    this.#maxBytes = readCount('maxBytes', maxBytes);
    this.#log = log;
  }

  /** Gives the file's reference. If the file can't be kept, the error log says why. */
  keep(upload: Upload): string | undefined {
    const usedBytes = (this.#usedBytes ?? this.sweep()) + Math.max(upload.size, SMALLEST_BYTES);
    if (usedBytes > this.#maxBytes) {
      return this.#report('keep', `it would hold more than ${this.#maxBytes} bytes; raise keepFiles.maxBytes`);
    }
    const secret = loadCrypto().randomBytes(16).toString('base64url');
    const path = this.#pathOf(secret);
    let isMade = false;
    try {
      mkdirSync(this.#directory, { recursive: true, mode: 0o700 });
      // saveTo() keeps the mode of the file that it replaces.
      writeFileSync(path, '', { flag: 'wx', mode: 0o600 });
      isMade = true;
      upload.saveTo(path);
      this.#renew(path);
    } catch (error) {
      if (isMade) rmSync(path, { force: true });
      return this.#report('keep', error);
    }
    this.#usedBytes = usedBytes;
    return [secret, urlEncode(upload.type), urlEncode(upload.filename)].join('/');
  }

  /** The file that a reference stands for. If it is gone, only its name is left. */
  open(reference: string, withBytes: boolean): ChosenFile {
    const { secret, type, name } = parseReference(reference);
    const path = this.#pathOf(secret);
    try {
      if (statSync(path).mtimeMs <= Date.now()) return { name };
      this.#renew(path);
      return { name, reference, file: withBytes ? new File([readFileSync(path)], name, { type }) : undefined };
    } catch (error) {
      if (errorCode(error) !== 'ENOENT') this.#report('read', error);
      return { name };
    }
  }

  /** Removes the files that have expired, and gives the bytes that the others count for. */
  sweep(): number {
    let usedBytes = 0;
    try {
      for (const name of readdirSync(this.#directory).filter((each) => OURS.test(each))) {
        const path = join(this.#directory, name);
        const stats = statSync(path, { throwIfNoEntry: false });
        if (stats && stats.mtimeMs < Date.now() - GRACE_MS) rmSync(path, { force: true });
        else if (stats) usedBytes += Math.max(stats.size, SMALLEST_BYTES);
      }
    } catch (error) {
      if (errorCode(error) !== 'ENOENT') this.#report('sweep', error);
    }
    return (this.#usedBytes = usedBytes);
  }

  #pathOf(secret: string): string {
    return join(this.#directory, PREFIX + loadCrypto().createHash('sha256').update(secret).digest('hex'));
  }

  #renew(path: string): void {
    const expiry = Date.now() / 1000 + this.#seconds;
    utimesSync(path, expiry, expiry);
  }

  #report(verb: string, why: unknown): undefined {
    const reason = why instanceof Error ? why.message : String(why);
    this.#log(`cgi-simple: can't ${verb} a form's file in ${this.#directory}: ${reason}`);
    return undefined;
  }
}

export function parseReference(reference: string): { secret: string; type: string; name: string } {
  const [secret = '', type, name] = reference.split('/', 3);
  return { secret, type: urlDecode(type), name: baseName(urlDecode(name)) };
}
