// Takes named fields and headers out of what is about to be recorded.
import { escapeHTML } from '../../lib/codec/html';
import { escapeByte } from '../../lib/codec/percent';
import { type ByteString, type ByteVariables, encodeText, toBuffer, toByteString } from '../client/byte-string';
import { type Rewrite, rewriteBody, rewriteQuery, rewriteUrl, encode, OPAQUE } from '../traffic/fields';
import { type Omitted, placeholderFor } from '../traffic/har-format';

/** One run of a script. */
export interface Transcript {
  variables: ByteVariables;
  input: Buffer;
  output: Buffer;
}

/** A shorter value would be found all over a page, so it is looked for only between quotes. */
const SHORTEST_SECRET = 4;

/** The ways in which a script may print a value back, as a sticky field does. */
function spellings(value: string): string[] {
  const markup = escapeHTML(value);
  const texts = [value, JSON.stringify(value).slice(1, -1), markup];
  texts.push(...["'", '&#x27;', '&apos;'].map((quote) => markup.replaceAll('&#39;', quote)));
  const strict = encode(value).replace(/[!'()*]/g, escapeByte);
  for (const escaped of [encode(value), strict, escape(value)]) texts.push(escaped, escaped.replaceAll('%20', '+'));
  return [...new Set(texts.flatMap((text) => [encodeText(text), text]))];
}

interface Match {
  start: number;
  end: number;
  placeholder: string;
}

function* matchesOf(text: string, spelling: string, quote: string, placeholder: string): Generator<Match> {
  const sought = quote + spelling + quote;
  for (let at = text.indexOf(sought); at >= 0; at = text.indexOf(sought, at + sought.length)) {
    yield { start: at + quote.length, end: at + quote.length + spelling.length, placeholder };
  }
}

/**
 * Puts each secret's placeholder in its place. It finds them in text and in bytes. All are found before any is
 * replaced, because one secret may be a part of another, or of a placeholder.
 */
export function withoutSecrets<T extends string>(text: T, secrets: Map<string, string>): T {
  const matches = [...secrets].flatMap(([value, placeholder]) => {
    const quote = value.length < SHORTEST_SECRET ? '"' : '';
    return spellings(value).flatMap((spelling) => [...matchesOf(text, spelling, quote, placeholder)]);
  });
  const kept = [...new Set(secrets.values())].flatMap((placeholder) => [
    ...matchesOf(text, placeholder, '', placeholder),
  ]);
  let [result, copied] = ['', 0];
  for (const { start, end, placeholder } of [...kept, ...matches].sort((a, b) => a.start - b.start || b.end - a.end)) {
    if (end <= copied) continue;
    result += text.slice(copied, start) + placeholder;
    copied = end;
  }
  return (result + text.slice(copied)) as T;
}

function cleanOutput(
  output: ByteString,
  secrets: Map<string, string>,
  headers: string[],
  rewrite: Rewrite,
): ByteString {
  const blank = /\n\r?\n/.exec(output);
  const end = blank ? blank.index + blank[0].length : output.length;
  // First the redirect, since it may name a secret that the body repeats.
  const redirected = output.slice(0, end).replace(/^location:.*/gim, (line) => rewriteUrl(line, rewrite));
  const body = withoutSecrets(output.slice(end), secrets);
  const head = redirected.replace(/([^:\n]*:?)([^\r\n]*)(\r?\n?)/g, (line, key: string, value: string, eol) => {
    const name = key.slice(0, -1).toLowerCase();
    if (headers.includes(name)) return '';
    if (name === 'content-length') return Number(value) === output.length - end ? `${key} ${body.length}${eol}` : line;
    if (name === 'content-type' || name === 'status') return line;
    return key + withoutSecrets(value, secrets) + eol;
  });
  return (head + body) as ByteString;
}

/** Throws if the fields of the body can't be found, since one of them may be secret. */
export function omit(transcript: Transcript, { fields, headers }: Omitted): Transcript {
  if (fields.length + headers.length === 0) return transcript;
  const secrets = new Map<string, string>();
  const rewrite: Rewrite = (name, value) => {
    if (value === '' || !fields.includes(name)) return undefined;
    if (value !== OPAQUE && value !== placeholderFor(name)) secrets.set(value, placeholderFor(name));
    return placeholderFor(name);
  };

  const variables = { ...transcript.variables };
  let { input } = transcript;
  if (fields.length > 0) {
    try {
      if (variables.HTTP_CONTENT_ENCODING) throw new SyntaxError('it is compressed');
      input = rewriteBody(input, variables.CONTENT_TYPE || undefined, rewrite);
    } catch (cause) {
      // The parser's message may quote the body.
      throw new Error('the body cannot be read as its type says, so --omit-field cannot be applied', { cause });
    }
    if (variables.CONTENT_LENGTH) variables.CONTENT_LENGTH = encodeText(String(input.length));
    if (variables.QUERY_STRING) variables.QUERY_STRING = rewriteQuery(variables.QUERY_STRING, rewrite);
    for (const name of ['REQUEST_URI', 'HTTP_REFERER']) {
      if (variables[name]) variables[name] = rewriteUrl(variables[name], rewrite);
    }
  }
  // A script may keep a field in a cookie of the same name.
  if (variables.HTTP_COOKIE)
    variables.HTTP_COOKIE = rewriteQuery(variables.HTTP_COOKIE, (name, value) => rewrite(name.trim(), value));
  for (const header of headers) {
    const name = header.toUpperCase().replaceAll('-', '_');
    delete variables[`HTTP_${name}`];
    if (name === 'CONTENT_TYPE' || name === 'CONTENT_LENGTH') delete variables[name];
  }
  const output = cleanOutput(toByteString(transcript.output), secrets, headers, rewrite);
  return { variables, input, output: toBuffer(output) };
}
