/** What is wrong with a log. The codes are stable; the messages may improve. */
export type FormLogErrorCode = 'BAD_LINE' | 'TORN_RECORD' | 'BAD_ENCODING' | 'MAX_RECORD_BYTES' | 'MAX_RECORD_VALUES';

/**
 * A place in a form log that cannot be read. Its message starts with the file and the line: `orders.log:12: …`.
 * @example readFormLog('orders.log', { onProblem: (error) => console.error(error.line, error.code) });
 */
export class FormLogError extends Error {
  override name = 'FormLogError';
  readonly code: FormLogErrorCode;
  readonly file: string;
  /** Counted from 1. */
  readonly line: number;

  constructor(code: FormLogErrorCode, file: string, line: number, detail: string) {
    super(`${file}:${line}: ${detail}`);
    this.code = code;
    this.file = file;
    this.line = line;
  }
}
