import { type Decoder, decoderFor, decodeUnlabelled, decodeUtf8 } from '../codec/charset';
import { decodeSlice, urlDecode } from '../codec/percent';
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
  type: string;
  size: number;
  upload: Upload | undefined;
}

/** All that was read from a request. */
export interface Form {
  fields: Fields;
  files?: SentFile[];
  /** A body that is no form. */
  body?: Buffer;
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
    const label = declaredCharset ?? charsetField(text) ?? this.#settings.charset;
    // As in the HTML standard: a form is never sent as UTF-16, whatever it says.
    const decode = label !== undefined && /^utf-16/i.test(label) ? decodeUtf8 : requireDecoder(label);
    if (isKeywordList(text)) {
      const words = decodeSlice(text, 0, text.length, decode);
      const clean = this.#stripNul ? withoutNul(words) : words;
      for (const [word] of clean.matchAll(KEYWORD)) this.add('keywords', word);
      return;
    }
    // One look at the whole text spares two at each pair.
    this.#stripNul &&= text.includes('\0') || /%00/.test(text);
    parsePairs(text, decode, this);
    this.#stripNul = this.#settings.noNull;
  }
}

/** Browsers fill a hidden field named `_charset_` with the charset that they used. */
function charsetField(text: string): string | undefined {
  if (!text.includes('_charset_=')) return undefined;
  const label = /(?:^|[&;])_charset_=([^&;]+)/.exec(text)?.[1];
  return label && urlDecode(label);
}

/** The decoder for a charset that the client named, or for none. An unknown one refuses the request. */
export function requireDecoder(label: string | undefined): Decoder {
  const decode = label === undefined ? decodeUnlabelled : decoderFor(label);
  if (decode === undefined) throw refusal('UNKNOWN_CHARSET', 'the form names an unknown charset; send it as UTF-8');
  return decode;
}

/** Reads a query string. A refusal comes back as the Form's `error`. */
export function tryUrlencoded(text: string, settings: Settings): Form {
  const collector = new FieldCollector(settings);
  try {
    collector.addUrlencoded(text);
  } catch (error) {
    if (error instanceof CgiError) return { fields: new Map(), error };
    throw error;
  }
  return { fields: collector.fields };
}

export function copyFields(fields: Fields): Fields {
  return new Map(Array.from(fields, ([name, values]) => [name, [...values]]));
}

export function closeUploads(form: Form): void {
  if (form.files) for (const file of form.files) file.upload?.[Symbol.dispose]();
}

/** Fields come first, so that a client can't stand in for another input by what it names its file. */
export function findFile(files: SentFile[], name: string | undefined): SentFile | undefined {
  return files.findLast((file) => file.field === name) ?? files.findLast((file) => file.filename === name);
}
