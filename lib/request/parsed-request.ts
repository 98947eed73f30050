import { type Decoder, decoderFor, decodeUnlabelled, formCharset } from '../codec/charset';
import { decodeSlice, escapeHighBytes, urlDecode } from '../codec/percent';
import { withoutNul } from '../codec/replace';
import { type Fields, isKeywordList, KEYWORD, type PairSink, parsePairs } from '../codec/urlencoded';
import { CgiError, refusal } from '../errors';
import { overLimit } from './limits';
import type { Settings } from './settings';
import type { Upload } from './upload';

/** A file that the client sent. With uploads off there is no `upload`. */
export interface SentFile {
  field: string;
  filename: string;
  relativePath: string;
  type: string;
  size: number;
  upload: Upload | undefined;
}

/** Names with their values' bytes. Few scripts ask, so a query string is only then read a second time. */
type SentValues = () => Iterable<[string, Buffer]>;

/** All that was read from a request. */
export interface ParsedRequest {
  fields: Fields;
  files?: SentFile[];
  /** Any body but a multipart one. */
  body?: Buffer;
  /** A multipart body, which is these one after the other. */
  pieces?: () => (Buffer | Upload)[];
  sent?: SentValues[];
  error?: CgiError;
}

export function addField(fields: Fields, name: string, value: string): void {
  const values = fields.get(name);
  if (values === undefined) fields.set(name, [value]);
  else values.push(value);
}

/** Gathers a request's values under the `noNull`, `noUndefParams` and `limits.params` settings. */
export class FieldCollector implements PairSink {
  readonly fields: Fields = new Map();
  readonly sent: SentValues[] = [];
  readonly #settings: Settings;
  #count = 0;
  #stripNul: boolean;

  constructor(settings: Settings) {
    this.#settings = settings;
    this.#stripNul = settings.noNull;
  }

  add(name: string, value: string): void {
    if (++this.#count > this.#settings.limits.params) throw overLimit('params', this.#settings.limits);
    if (this.#stripNul) {
      name = withoutNul(name);
      value = withoutNul(value);
    }
    if (value !== '' || !this.#settings.noUndefParams) addField(this.fields, name, value);
  }

  /** Adds a query string or a urlencoded body: pairs, or a list of keywords. */
  addUrlencoded(text: string, declaredCharset?: string): void {
    if (text === '') return;
    const { charset, splitSemicolons } = this.#settings;
    const label = declaredCharset ?? charsetField(text, splitSemicolons) ?? charset;
    const decode = formDecoder(label);
    this.sent.push(() => undecodedPairs(text, decode, splitSemicolons));
    if (isKeywordList(text, splitSemicolons)) {
      const words = decodeSlice(text, 0, text.length, decode);
      const clean = this.#stripNul ? withoutNul(words) : words;
      for (const [word] of clean.matchAll(KEYWORD)) this.add('keywords', word);
      return;
    }
    // One look at the whole text spares two at each pair.
    this.#stripNul &&= text.includes('\0') || /%00/.test(text);
    parsePairs(text, decode, this, splitSemicolons);
    this.#stripNul = this.#settings.noNull;
  }
}

function undecodedPairs(query: string, decode: Decoder, splitSemicolons: boolean): [string, Buffer][] {
  const text = escapeHighBytes(Buffer.from(query));
  const keep: Decoder = (bytes) => bytes.toString('latin1');
  const pairs: [string, Buffer][] = [];
  const add = (name: string, value: string): void =>
    void pairs.push([decode(Buffer.from(name, 'latin1')), Buffer.from(value, 'latin1')]);
  if (!isKeywordList(text, splitSemicolons)) parsePairs(text, keep, { add }, splitSemicolons);
  else for (const [word] of decodeSlice(text, 0, text.length, keep).matchAll(KEYWORD)) add('keywords', word);
  return pairs;
}

/** The first value of a name, as it was sent. */
export function sentBytes(
  { sent = [] }: ParsedRequest,
  name: string,
  { noNull, noUndefParams }: Settings,
): Buffer | undefined {
  for (const values of sent) {
    for (const [key, bytes] of values()) {
      if ((noNull ? withoutNul(key) : key) === name && (bytes.length > 0 || !noUndefParams)) return Buffer.from(bytes);
    }
  }
  return undefined;
}

/** Browsers fill a hidden field named `_charset_` with the charset that they used. */
function charsetField(text: string, splitSemicolons: boolean): string | undefined {
  if (!text.includes('_charset_=')) return undefined;
  const label = (splitSemicolons ? /(?:^|[&;])_charset_=([^&;]+)/ : /(?:^|&)_charset_=([^&]+)/).exec(text)?.[1];
  return label && urlDecode(label);
}

/** The decoder for a charset that the client named, or for none. An unknown one refuses the request. */
export function requireDecoder(label: string | undefined): Decoder {
  const decode = label === undefined ? decodeUnlabelled : decoderFor(label);
  if (decode === undefined) throw refusal('UNKNOWN_CHARSET', 'the form names an unknown charset; send it as UTF-8');
  return decode;
}

export const formDecoder = (label: string | undefined): Decoder =>
  requireDecoder(label && (formCharset(label) ?? label));

/** Reads a query string. A refusal comes back as the ParsedRequest's `error`. */
export function tryUrlencoded(text: string, settings: Settings): ParsedRequest {
  const collector = new FieldCollector(settings);
  try {
    collector.addUrlencoded(text);
  } catch (error) {
    if (error instanceof CgiError) return { fields: new Map(), error };
    throw error;
  }
  return { fields: collector.fields, sent: collector.sent };
}

export function copyFields(fields: Fields): Fields {
  return new Map(Array.from(fields, ([name, values]) => [name, [...values]]));
}

export function closeUploads(parsed: ParsedRequest): void {
  if (parsed.files) for (const file of parsed.files) file.upload?.[Symbol.dispose]();
}

/** Fields come first, so that a client can't stand in for another input by what it names its file. */
export function findFile(files: SentFile[], name: string | undefined): SentFile | undefined {
  return files.findLast((file) => file.field === name) ?? files.findLast((file) => file.filename === name);
}
