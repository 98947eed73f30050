import { decodeUnlabelled } from '../../lib/codec/charset';

declare const brand: unique symbol;

/**
 * A string with one byte in each character, as HTTP headers and CGI variables are. Text can't be passed for one.
 * Where `lib` or Node gives such a string as a plain one, we cast it.
 */
export type ByteString = string & { readonly [brand]: true };

export type ByteVariables = Record<string, ByteString>;

export const toByteString = (buffer: Buffer): ByteString => buffer.toString('latin1') as ByteString;
export const toBuffer = (bytes: ByteString): Buffer => Buffer.from(bytes, 'latin1');

/** Text as its UTF-8. */
export const encodeText = (text: string): ByteString => toByteString(Buffer.from(text));

/** As UTF-8 where the bytes are that, or else as windows-1252. */
export const decodeText = (bytes: ByteString): string => decodeUnlabelled(toBuffer(bytes));

export const encodeVariables = (texts: Record<string, string>): ByteVariables =>
  Object.fromEntries(Object.entries(texts).map(([name, text]) => [name, encodeText(text)]));
