/** Why a session could not be read or stored. The codes are stable; the messages may improve. */
export type SessionErrorCode = 'STORE_FAILED' | 'CORRUPT' | 'GONE' | 'TOO_LARGE' | 'HEADER_MADE' | 'READ_ONLY';

/**
 * A session could not be read or stored. The message holds neither the id nor the data; `cause` may.
 * @example if (error instanceof SessionError && error.code === 'GONE') q.print(q.redirect('/login'));
 */
export class SessionError extends Error {
  override name = 'SessionError';
  readonly code: SessionErrorCode;

  constructor(code: SessionErrorCode, message: string, options?: ErrorOptions) {
    super(message);
    this.code = code;
    // A driver's error can hold the id and the data. Behind a getter, it stays out of a log that shows this one.
    if (options) Object.defineProperty(this, 'cause', { get: () => options.cause, configurable: true });
  }
}

export function messageOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  // A refused connection to a name with several addresses is an AggregateError with no message.
  return error.message || ((error as NodeJS.ErrnoException).code ?? error.constructor.name);
}

export const corrupt = (why: string): SessionError =>
  new SessionError('CORRUPT', `The stored session cannot be read: ${why}`);

const OTHER_FORMATS = {
  "Perl's Storable": /^(pst0)?[\x04\x05]/,
  'Storable in base64, as Catalyst stores it': /^B[AQ][A-Za-z\d+/]{6}[A-Za-z\d+/=\s]*$/,
  "Perl's FreezeThaw": /^FrT;/,
};

/** The error for a session in a format of Perl's that is known, and not read. */
export function otherFormat(text: string): SessionError | undefined {
  const [name] = Object.entries(OTHER_FORMATS).find(([, pattern]) => pattern.test(text)) ?? [];
  const advice = "Only CGI::Session's default serializer can be shared";
  return name === undefined ? undefined : corrupt(`it is ${name}. ${advice}`);
}

/** Whether a parallel request has ended the session or given it a new id. */
export const isGone = (error: unknown): boolean => error instanceof SessionError && error.code === 'GONE';
