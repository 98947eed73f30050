const KNOWN_HEADER = /^(?:From |(?:from|to|subject|date|received|return-path|message-id|mime-version|content-type):)/i;

/** What the header of a mailed log says about the lines below it. */
export class MailHeader {
  /** A line such as `Error: disk full` looks like a header too, and must not vanish. */
  isMail = false;
  lines = 0;
  quotedPrintable = false;
  /** A form of body that only a mail reader can unpack. */
  packing: string | undefined;

  constructor(
    readonly firstLine: string,
    readonly line: number,
  ) {
    this.add(firstLine);
  }

  add(text: string): void {
    this.lines++;
    this.isMail ||= KNOWN_HEADER.test(text);
    this.quotedPrintable ||= /^content-transfer-encoding:\s*quoted-printable/i.test(text);
    this.packing ??= /^content-(?:transfer-encoding|type):\s*(base64|multipart)/i.exec(text)?.[1]!.toLowerCase();
  }
}

/** RFC 2045 6.7, for one line that has lost its soft break. Mail servers use it for long lines. */
export function decodeQuotedPrintable(text: string): string {
  return text.replace(/=([\dA-F]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
}
