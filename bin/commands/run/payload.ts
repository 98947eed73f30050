// Turns the words after `run SCRIPT` into a query string and a body.
import { readFileSync, statSync } from 'node:fs';
import { basename, extname } from 'node:path';
import { formatMultipart, type FormPart } from '../../../lib/codec/form-body';
import { urlEncode } from '../../../lib/codec/percent';
import { URLENCODED } from '../../../lib/request/media-type';
import { readAllStdin } from '../../../lib/request/stdin';
import { takesBody } from '../../../lib/request/variables';
import { UsageError } from '../../terminal/command';
import { methodOf } from '../../client/request-flags';

interface Payload {
  method: string;
  query: string;
  body?: Buffer;
  type?: string;
}

/** What a browser would claim for an upload. `;type=` gives any other. */
const typeOf = (file: string): string =>
  (require('mime-types') as typeof import('mime-types')).lookup(extname(file)) || 'application/octet-stream';

function readSource(file: string): Buffer {
  if (file === '-') return readAllStdin();
  if (statSync(file).isDirectory()) throw new Error(`${file}: is a folder`);
  return readFileSync(file);
}

/** `@file` names a file, and `@@` is a plain `@`. */
const namesFile = (value: string): boolean => /^@[^@]/.test(value);
const literal = (value: string): string => value.replace(/^@@/, '@');

function partOf(word: string): FormPart {
  const name = word.slice(0, word.indexOf('='));
  const value = word.slice(name.length + 1);
  if (!namesFile(value)) return { name, content: literal(value) };
  const [file = '', type = typeOf(file)] = value.slice(1).split(';type=');
  return { name, content: readSource(file), filename: file === '-' ? 'stdin' : basename(file), type };
}

function rawBody(text: string): Pick<Payload, 'body' | 'type'> {
  if (namesFile(text)) return { body: readSource(text.slice(1)), type: typeOf(text) };
  return { body: Buffer.from(literal(text)), type: URLENCODED };
}

export function payloadOf(words: string[], flags: { method?: string; body?: string; multipart: boolean }): Payload {
  const pairs = words.filter((word) => word.includes('='));
  const stdinUsers = pairs.filter((pair) => /^[^=]*=@-(;type=|$)/.test(pair)).length + Number(flags.body === '@-');
  if (stdinUsers > 1) throw new UsageError('standard input can be sent only once');
  const parts = pairs.map(partOf);
  const multipart = flags.multipart || parts.some(({ filename }) => filename !== undefined);
  const method = methodOf(flags.method ?? (multipart || flags.body !== undefined ? 'POST' : 'GET'));
  if (multipart && flags.body !== undefined) throw new UsageError('--body cannot be used with files or --multipart');
  if (multipart && !takesBody(method)) throw new UsageError(`a ${method} request cannot carry files or --multipart`);

  const keywords = words.filter((word) => !word.includes('=')).map(urlEncode);
  if (multipart) return { method, query: keywords.join('+'), ...formatMultipart(parts) };
  const fields = parts.map(({ name, content }) => `${urlEncode(name)}=${urlEncode(content as string)}`);
  if (flags.body === undefined && takesBody(method)) {
    return { method, query: keywords.join('+'), body: Buffer.from(fields.join('&')), type: URLENCODED };
  }
  // Beside pairs, a lone word can only be a name with no value.
  const query = fields.length > 0 ? [...fields, ...keywords].join('&') : keywords.join('+');
  return { method, query, ...(flags.body !== undefined && rawBody(flags.body)) };
}
