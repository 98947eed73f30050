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

const limits = new WeakMap<CgiError, number>();

/** A refusal for passing a limit, which `visitorMessage` then names. */
export function limitRefusal(code: CgiErrorCode, limit: number, detail: string): CgiError {
  const error = refusal(code, detail);
  limits.set(error, limit);
  return error;
}

/** Rounds down, so that whatever is under the size shown is under the limit. */
function formatSize(bytes: number): string {
  const step = bytes % 1024 === 0 && bytes % 1000 !== 0 ? 1024 : 1000;
  const power = [3, 2, 1].find((each) => bytes >= step ** each) ?? 0;
  return `${Math.floor((bytes * 10) / step ** power) / 10} ${['bytes', 'KB', 'MB', 'GB'][power]}`;
}

const LIMIT_TEXTS: Partial<Record<CgiErrorCode, (limit: number) => string>> = {
  POST_MAX: (limit) => `You sent more than the limit of ${formatSize(limit)}. Send smaller files or less text.`,
  LIMIT_PARAMS: (limit) => `You sent more values than the limit of ${limit}. Send fewer at a time.`,
  LIMIT_FILES: (limit) => `You sent more files than the limit of ${limit}. Send fewer at a time.`,
  LIMIT_PART_HEADER_BYTES: (limit) =>
    `The name and type of a file or field are longer than the limit of ${formatSize(limit)}. Use a shorter name.`,
  LIMIT_MEMORY_BYTES: (limit) => `You sent more text than the limit of ${formatSize(limit)}. Send less at a time.`,
  LIMIT_VARIABLE_BYTES: (limit) =>
    `The address and cookies are longer than the limit of ${formatSize(limit)}. Delete the cookies of this site.`,
  TIMEOUT: (limit) => `Nothing arrived from you for ${limit / 1000} s. Check your connection and try again.`,
};

const NOT_STORED = 'The server could not store your file. Try again later.';

const OTHER_TEXTS: Partial<Record<CgiErrorCode, string>> = {
  UPLOADS_OFF: 'This page does not accept files. Send the form without a file.',
  UPLOAD_STORAGE: NOT_STORED,
  UPLOAD_NOT_SAVED: NOT_STORED,
  NO_DESCRIPTORS: 'The server is too busy. Try again later.',
  NO_REQUEST: 'The server could not read your request.',
};

/** What a visitor reads in place of a message that holds advice for the site's owner. Undefined for other errors. */
export function textInPlaceOf(error: CgiError): string | undefined {
  const limit = limits.get(error);
  return limit === undefined ? OTHER_TEXTS[error.code] : LIMIT_TEXTS[error.code]?.(limit);
}

/** What to tell a visitor of a refusal: the limit and what to do. It has no status, and names none of our options. */
export function visitorMessage(error: CgiError): string {
  return textInPlaceOf(error) ?? error.message.replace(/^\d{3} ([^:]*: )?/, '');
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
