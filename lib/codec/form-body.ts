import { formatHeaderBlock, type HeaderField } from './header-block';
import { percentEncode } from './percent';

/** A field, or with a `filename`, a file. */
export interface FormPart {
  name: string;
  content: string | Uint8Array;
  filename?: string;
  type?: string;
}

/** As browsers do, and other control characters too, which no header may hold. */
const quoted = (text: string): string => `"${percentEncode(text, /["\0-\x08\n-\x1f\x7f]/g)}"`;

function partHeader({ name, filename, type }: FormPart): string {
  const file = filename === undefined ? '' : `; filename=${quoted(filename)}`;
  const fields: HeaderField[] = [['Content-Disposition', `form-data; name=${quoted(name)}${file}`]];
  if (type ?? file) fields.push(['Content-Type', type ?? 'application/octet-stream']);
  return formatHeaderBlock(fields);
}

/** Writes a multipart/form-data body, and gives it with its Content-Type. */
export function formatMultipart(parts: readonly FormPart[]): { type: string; body: Buffer } {
  const contents = parts.map(({ content }) => Buffer.from(content));
  let boundary: string;
  do boundary = `----cgi-simple-${Math.random().toString(36).slice(2)}`;
  while (contents.some((content) => content.includes(boundary)));
  const pieces = parts.flatMap((part, index) => [
    Buffer.from(`--${boundary}\r\n${partHeader(part)}`),
    contents[index]!,
    Buffer.from('\r\n'),
  ]);
  const body = Buffer.concat([...pieces, Buffer.from(`--${boundary}--\r\n`)]);
  return { type: `multipart/form-data; boundary=${boundary}`, body };
}
