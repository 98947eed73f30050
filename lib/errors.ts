import { reasonFor } from './codec/status';

const STATUSES = {
  POST_MAX: 413,
  LIMIT_PARAMS: 413,
  LIMIT_FILES: 413,
  LIMIT_PART_HEADER_BYTES: 413,
  LIMIT_MEMORY_BYTES: 413,
  LIMIT_VARIABLE_BYTES: 431,
  FORBIDDEN: 403,
  UPLOADS_OFF: 405,
  NO_REQUEST: 400,
  BAD_CONTENT_LENGTH: 400,
  INCOMPLETE_BODY: 400,
  MALFORMED_MULTIPART: 400,
  MALFORMED_JSON: 400,
  TIMEOUT: 408,
  LENGTH_REQUIRED: 411,
  UNKNOWN_CHARSET: 415,
  COMPRESSED_BODY: 415,
  NO_DESCRIPTORS: 500,
  UPLOAD_STORAGE: 500,
  UPLOAD_NOT_SAVED: 500,
  SCRIPT: 500,
} as const;

/** Why a request was refused. The codes are stable; the messages may improve. */
export type CgiErrorCode = keyof typeof STATUSES;

/**
 * A refused request, thrown with `onError: 'throw'`. Its message is what `cgiError()` gives.
 * @example if (error instanceof CgiError && error.code === 'POST_MAX') console.error(error.status);
 */
export class CgiError extends Error {
  override name = 'CgiError';
  readonly code: CgiErrorCode;
  /** The HTTP status to answer with. */
  readonly status: number;

  /** `message` starts with the status: `'413 Content Too Large: …'`. */
  constructor(code: CgiErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
    this.status = /^\d{3} /.test(message) ? parseInt(message) : STATUSES[code];
  }
}

/** `detail` holds nothing that the client wrote, so the message is safe in a header and in a page. */
export function refusal(code: CgiErrorCode, detail: string, cause?: unknown): CgiError {
  const status = STATUSES[code];
  return new CgiError(code, `${status} ${reasonFor(status)}: ${detail}`, cause === undefined ? undefined : { cause });
}

/** The `ENOSPC` of a system error. */
export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** Thrown by `cgiDie`, whose page a host sends in place of its own. */
export class ScriptDied extends Error {}

/** An error from a descriptor doesn't say which file it is about. This adds the path, as Node writes it for others. */
export function withPath(error: unknown, path: string | URL): unknown {
  if (!(error instanceof Error) || !('syscall' in error) || 'path' in error) return error;
  return Object.assign(error, { path: String(path), message: `${error.message} '${String(path)}'` });
}
