import { isatty } from 'node:tty';
import { charsetName } from '../../../lib/codec/charset';
import { printable } from '../../../lib/codec/printable';
import type { ResponseHead } from '../../../lib/codec/response-head';
import { parseMediaType } from '../../../lib/request/media-type';
import { type ByteString, decodeText } from '../../client/byte-string';
import { headerValue } from '../../client/headers';
import { paint, print, printableLines } from '../../terminal/output';

export interface BodyPrinter {
  write(chunk: Buffer): void;
  end(): void;
}

export function printHead({ status, reason, headers }: ResponseHead): void {
  const shown = (bytes: string): string => printable(decodeText(bytes as ByteString));
  print(`${paint(status >= 400 ? 'red' : status >= 300 ? 'yellow' : 'green', `Status: ${status} ${shown(reason)}`)}\n`);
  for (const [name, value] of headers) print(`${paint('bold', `${name}:`)} ${shown(value)}\n`);
  print('\n');
}

/** A pipe gets the exact bytes. A terminal gets text that can't control it, or a note in place of binary data. */
export function bodyPrinter(head: ResponseHead): BodyPrinter {
  if (!isatty(1)) return { write: print, end() {} };
  const type = headerValue(head.headers, 'content-type') ?? 'text/plain';
  const decoder = new TextDecoder(charsetName(parseMediaType(type).charset ?? 'utf-8'));
  const isText =
    headerValue(head.headers, 'content-encoding') === undefined &&
    /^(?:text|multipart|message)\/|json|xml\b|script|urlencoded|yaml|charset=/i.test(type);
  let [size, last] = [0, '\n'];
  return {
    write(chunk) {
      size += chunk.length;
      if (!isText) return;
      // The CR of a CRLF may end one chunk, and must not be shown as a stray one.
      const text = (last === '\r' ? last : '') + decoder.decode(chunk, { stream: true });
      last = text.at(-1) ?? last;
      print(printableLines(text.replace(/\r$/, '')));
    },
    end() {
      if (!isText && size > 0) print(paint('dim', `[${size} bytes of ${printable(type)}; use --body-only > FILE]\n`));
      else if (last !== '\n') print('\n');
    },
  };
}
