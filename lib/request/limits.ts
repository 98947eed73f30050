import { type CgiError, limitRefusal } from '../errors';

/** Caps on a request, beside `postMax`. A request at a limit passes; one past it is refused with 413. */
export interface Limits {
  /** Values in a request, file names included. Default 10,000. */
  params: number;
  /** Uploaded files. Default 1,000. */
  files: number;
  /** Bytes of header lines in one multipart part. Default 16 KiB. */
  partHeaderBytes: number;
  /**
   * Bytes held in memory: all but the contents of files. Default 16 MiB. A multipart body's header lines, preamble and
   * epilogue are counted separately, against this limit or 16 MiB, whichever is larger.
   */
  memoryBytes: number;
}

export const DEFAULT_LIMITS: Readonly<Limits> = {
  params: 10_000,
  files: 1000,
  partHeaderBytes: 16 * 1024,
  memoryBytes: 16 * 1024 * 1024,
};

const REFUSALS = {
  params: ['LIMIT_PARAMS', 'parameters'],
  files: ['LIMIT_FILES', 'files'],
  partHeaderBytes: ['LIMIT_PART_HEADER_BYTES', 'bytes of headers in a part'],
  memoryBytes: ['LIMIT_MEMORY_BYTES', 'bytes of data outside files'],
} as const;

export function overLimit(name: keyof Limits, limits: Limits): CgiError {
  const [code, what] = REFUSALS[name];
  return limitRefusal(code, limits[name], `more than ${limits[name]} ${what}; raise limits.${name}`);
}
