import { trimBlanks } from './cookie-header';
import { CONTROL, type HeaderField, TOKEN } from './header-block';
import { reasonFor } from './status';

/** The start of a script's output, as HTTP needs it. The strings hold one byte in each character. */
export interface ResponseHead {
  status: number;
  reason: string;
  /** In order, with repeats, and without Status. */
  headers: HeaderField[];
  /** RFC 3875 6.2.2: the path of a Location that came with no status, which a web server serves in its place. */
  localRedirect: string | undefined;
  /** The script gave neither a status nor a Location. */
  statusIsDefault?: boolean;
}

/** Output that is no CGI response. The message says why. */
export class MalformedResponse extends Error {
  override name = 'MalformedResponse';
}

const MAX_HEAD_BYTES = 64 * 1024;

function quote(line: string): string {
  return JSON.stringify(line.slice(0, 80)).replace(/[^ -~]/g, '?');
}

function parseStatus(text: string): [number, string] {
  const match = /^([2-5]\d\d)(?: (.*))?$/s.exec(text);
  if (!match) throw new MalformedResponse(`the status ${quote(text)} is not a code from 200 to 599 and a reason`);
  return [Number(match[1]), match[2] ?? reasonFor(Number(match[1]))];
}

function parseHead(lines: string[]): ResponseHead {
  const nph = /^HTTP\/\d(?:\.\d)? /.exec(lines[0] ?? '');
  let status = nph ? parseStatus(trimBlanks(lines[0]!.slice(nph[0].length))) : undefined;
  const headers: HeaderField[] = [];
  let location: string | undefined;
  if (lines.length === 0) throw new MalformedResponse('the output starts with a blank line, before any header');
  for (const line of lines.slice(nph ? 1 : 0)) {
    const name = line.slice(0, line.indexOf(':'));
    const value = trimBlanks(line.slice(name.length + 1));
    const lower = name.toLowerCase();
    if (lower === 'location') location = value;
    if (lower === 'status') status ??= parseStatus(value);
    else headers.push([name, value]);
  }
  const localRedirect =
    status === undefined && location !== undefined && /^\/(?!\/)/.test(location) ? location : undefined;
  const statusIsDefault = status === undefined && location === undefined;
  status ??= location === undefined ? [200, 'OK'] : [302, 'Found'];
  return { status: status[0], reason: status[1], headers, localRedirect, statusIsDefault };
}

/** Splits a script's output, pushed in any pieces, into its head and its body. It reads NPH output too. */
export class ResponseHeadParser {
  readonly #lines: string[] = [];
  #partial = '';
  #size = 0;

  /** Gives the head and the body's first bytes once the blank line has come. Throws a MalformedResponse. */
  push(chunk: Buffer): { head: ResponseHead; body: Buffer } | undefined {
    for (let start = 0; start < chunk.length;) {
      const newline = chunk.indexOf(0x0a, start);
      const end = newline < 0 ? chunk.length : newline + 1;
      this.#size += end - start;
      if (this.#size > MAX_HEAD_BYTES)
        throw new MalformedResponse(`no blank line ends the header in ${MAX_HEAD_BYTES} bytes`);
      this.#partial += chunk.toString('latin1', start, end);
      start = end;
      if (newline < 0) break;
      // RFC 3875 7.2 lets a script end its lines with LF alone.
      const line = this.#partial.slice(0, this.#partial.endsWith('\r\n') ? -2 : -1);
      this.#partial = '';
      if (line === '') return { head: parseHead(this.#lines), body: chunk.subarray(end) };
      this.#addLine(line);
    }
    return undefined;
  }

  /** The error for output that ended before `push` gave a head. */
  prematureEnd(): MalformedResponse {
    const first = this.#lines[0] ?? this.#partial;
    const cause = this.#size === 0 ? 'the script printed nothing' : `no blank line follows ${quote(first)}`;
    return new MalformedResponse(`premature end of script headers: ${cause}`);
  }

  #addLine(line: string): void {
    const isStatusLine = this.#lines.length === 0 && /^HTTP\/\d(\.\d)? /.test(line);
    const isField = TOKEN.test(line.slice(0, Math.max(line.indexOf(':'), 0)));
    if (CONTROL.test(line) || !(isStatusLine || isField)) {
      throw new MalformedResponse(`malformed header from script: ${quote(line)} is not a "Name: value" line`);
    }
    this.#lines.push(line);
  }
}

/** Writes a head for a web server to parse, or with `nph`, for the client itself. */
export function formatResponseHead(head: ResponseHead, nph: boolean): string {
  const { status, reason, headers } = head;
  // Only without a status does Apache serve a local redirect, keep an ErrorDocument's status, or answer 304.
  const leftToServer = head.statusIsDefault || head.localRedirect;
  let text = nph ? `HTTP/1.1 ${status} ${reason}\r\n` : leftToServer ? '' : `Status: ${status} ${reason}\r\n`;
  for (const [name, value] of headers) text += `${name}: ${value}\r\n`;
  return text + (nph ? 'Connection: close\r\n\r\n' : '\r\n');
}
