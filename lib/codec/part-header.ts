import { trimBlanks } from './cookie-header';
import { TOKEN } from './header-block';
import { unescapeBytes } from './percent';

/** A parameter's value, with its charset if it came as `name*`. */
export interface Labelled {
  value: string;
  charset: string | undefined;
}

/** What the headers of a multipart part say. The strings hold one byte in each character. */
export interface PartHeader {
  name: Labelled;
  /** Undefined for a field; empty for a file input where nothing was chosen. */
  filename: Labelled | undefined;
  contentType: string | undefined;
  /** False for `attachment`. */
  isFormData: boolean;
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
    if (!isEscaped || /^[ \t]*filename[*\d]*=/i.test(text.slice(candidate.lastIndex))) return match.index;
    if (escaped < 0) escaped = match.index;
  }
  return escaped;
}

function parseDisposition(text: string): Map<string, string> {
  // Clients from before RFC 2388 label a file as mail does.
  const start = /^(?:form-data|attachment)[ \t]*(;|$)/i.exec(text);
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

/** The HTML standard has browsers escape these three and nothing else. */
const BROWSER_ESCAPES = /%(?:22|0D|0A)/g;
const CHARSET_PREFIX = /^([\w-]*)'[\w-]*'/;

/** RFC 2231 3: `key*0`, `key*1` and so on, each escaped if another star follows. */
function joinPieces(parameters: Map<string, string>, key: string, count: number): Labelled {
  const joined: Labelled = { value: '', charset: undefined };
  for (let index = 0; index < count; index++) {
    const [plain, escaped] = [parameters.get(`${key}*${index}`), parameters.get(`${key}*${index}*`)];
    if ((plain ?? escaped) === undefined)
      throw new SyntaxError('a name in the header of a part lacks one of its pieces');
    const prefix = index === 0 ? CHARSET_PREFIX.exec(escaped ?? '') : null;
    if (prefix) joined.charset = prefix[1];
    joined.value += plain ?? unescapeBytes(escaped!.slice(prefix?.[0].length));
  }
  return joined;
}

/** RFC 7578 4.2 forbids the forms with a star, but .NET, Python and mail libraries send them. */
function readParameter(parameters: Map<string, string>, key: string): Labelled | undefined {
  const extended = parameters.get(`${key}*`);
  const prefix = CHARSET_PREFIX.exec(extended ?? '');
  if (prefix) return { value: unescapeBytes(extended!.slice(prefix[0].length)), charset: prefix[1] };
  let pieces = 0;
  for (const name of parameters.keys()) if (name.startsWith(`${key}*`) && name !== `${key}*`) pieces++;
  if (pieces > 0) return joinPieces(parameters, key, pieces);
  const plain = parameters.get(key) ?? extended;
  return plain === undefined ? undefined : { value: unescapeBytes(plain, BROWSER_ESCAPES), charset: undefined };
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
  const disposition = fields.get('content-disposition') ?? '';
  const parameters = parseDisposition(disposition);
  const name = readParameter(parameters, 'name');
  if (name === undefined) throw new SyntaxError('a part has no name');
  return {
    name,
    filename: readParameter(parameters, 'filename'),
    contentType: fields.get('content-type'),
    isFormData: /^form-data/i.test(disposition),
  };
}
