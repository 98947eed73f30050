import { trimBlanks } from './cookie-header';
import { TOKEN } from './header-block';

/** What the headers of a multipart part say. The strings hold one byte in each character. */
export interface PartHeader {
  name: string;
  /** Undefined for a field; empty for a file input where nothing was chosen. */
  filename: string | undefined;
  /** The charset of a name that came as `filename*`. */
  filenameCharset: string | undefined;
  contentType: string | undefined;
}

/**
 * Finds the quote that ends a parameter. Browsers send a backslash as it is and curl before 7.81 escapes with it, so
 * only the quote before a `;` or the end counts, and an escaped one only when there is no other.
 */
function closingQuote(text: string, from: number): number {
  const candidate = /"[ \t]*(?:;|$)/g;
  candidate.lastIndex = from;
  let escaped = -1;
  for (let match; (match = candidate.exec(text));) {
    const isEscaped = text[match.index - 1] === '\\' && text[match.index - 2] !== '\\';
    if (!isEscaped || /^[ \t]*filename\*?=/i.test(text.slice(candidate.lastIndex))) return match.index;
    if (escaped < 0) escaped = match.index;
  }
  return escaped;
}

function parseDisposition(text: string): Map<string, string> {
  const start = /^form-data[ \t]*(;|$)/i.exec(text);
  if (!start) throw new SyntaxError('a part is not labelled form-data');
  const parameters = new Map<string, string>();
  const key = /[ \t;]*(?:$|([^\s=;"]+)[ \t]*=[ \t]*)/y;
  for (let at = start[0].length; ;) {
    key.lastIndex = at;
    const match = key.exec(text);
    if (!match) throw new SyntaxError('the Content-Disposition of a part is malformed');
    const name = match[1]?.toLowerCase();
    if (name === undefined) return parameters;
    if (parameters.has(name)) throw new SyntaxError('the Content-Disposition of a part repeats a parameter');
    at = key.lastIndex;
    if (text[at] === '"') {
      const end = closingQuote(text, at + 1);
      if (end < 0) throw new SyntaxError('the Content-Disposition of a part has an unclosed quote');
      parameters.set(name, text.slice(at + 1, end).replaceAll('\\"', '"'));
      at = end + 1;
    } else {
      const end = text.includes(';', at) ? text.indexOf(';', at) : text.length;
      parameters.set(name, trimBlanks(text.slice(at, end)));
      at = end;
    }
  }
}

function unescapeBytes(text: string, escapes: RegExp): string {
  return text.replace(escapes, (escape) => String.fromCharCode(parseInt(escape.slice(1), 16)));
}

/** Reads the header lines of a part. Throws a SyntaxError that says what is wrong and quotes none of the input. */
export function parsePartHeader(block: string): PartHeader {
  const fields = new Map<string, string>();
  for (const line of block === '' ? [] : block.replace(/\r\n(?=[ \t])/g, '').split('\r\n')) {
    const name = line.slice(0, Math.max(line.indexOf(':'), 0)).toLowerCase();
    if (!TOKEN.test(name) || /[\r\n]/.test(line)) throw new SyntaxError('a header line of a part is malformed');
    if (name === 'content-disposition' && fields.has(name)) throw new SyntaxError('a part has two names');
    fields.set(name, trimBlanks(line.slice(name.length + 1)));
  }
  const parameters = parseDisposition(fields.get('content-disposition') ?? '');
  const name = parameters.get('name');
  if (name === undefined) throw new SyntaxError('a part has no name');

  // RFC 7578 4.2 forbids filename*, but .NET sends it.
  const extended = /^([\w-]+)'[\w-]*'(.*)$/s.exec(parameters.get('filename*') ?? '');
  const plain = parameters.get('filename') ?? parameters.get('filename*');
  // The HTML standard has browsers escape these three and nothing else.
  const browserEscapes = /%(?:22|0D|0A)/g;
  return {
    name: unescapeBytes(name, browserEscapes),
    filename: extended ? unescapeBytes(extended[2]!, /%[\da-f]{2}/gi) : plain && unescapeBytes(plain, browserEscapes),
    filenameCharset: extended?.[1],
    contentType: fields.get('content-type'),
  };
}
