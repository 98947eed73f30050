// The flags that `run` and `replay` share.
import { statSync } from 'node:fs';
import { formatCookiePair, trimBlanks } from '../../lib/codec/cookie-header';
import { CONTROL, type HeaderField, TOKEN } from '../../lib/codec/header-block';
import { UsageError } from '../terminal/command';
import { commandFor } from '../programs/start';
import { headerValue } from './headers';

export const REQUEST_FLAGS = {
  method: { type: 'string', short: 'X' },
  header: { type: 'string', short: 'H', multiple: true },
  cookie: { type: 'string', short: 'b', multiple: true },
  env: { type: 'string', short: 'e', multiple: true },
  'path-info': { type: 'string' },
  timeout: { type: 'string', short: 't' },
} as const;

export function splitPair(flag: string, text: string): [string, string] {
  const at = text.indexOf('=');
  if (at < 1) throw new UsageError(`${flag} takes NAME=VALUE, not "${text}"`);
  return [text.slice(0, at), text.slice(at + 1)];
}

function parseHeader(text: string): HeaderField {
  const name = text.slice(0, Math.max(text.indexOf(':'), 0));
  if (!TOKEN.test(name) || CONTROL.test(text)) throw new UsageError(`--header takes "Name: value", not "${text}"`);
  return [name, Buffer.from(trimBlanks(text.slice(name.length + 1))).toString('latin1')];
}

export function headersOf(flags: { header?: string[]; cookie?: string[] }): HeaderField[] {
  const cookies = (flags.cookie ?? []).map((text) => splitPair('--cookie', text));
  const pairs = cookies.map(([name, value]) => formatCookiePair(name, [value]));
  return [
    ...(flags.header ?? []).map(parseHeader),
    ...(pairs.length > 0 ? [['Cookie', pairs.join('; ')] as const] : []),
  ];
}

/** Adds a Content-Type, unless `--header` gave one. */
export function withType(headers: HeaderField[], type: string): HeaderField[] {
  return headerValue(headers, 'content-type') === undefined ? [...headers, ['Content-Type', type]] : headers;
}

export const variablesOf = (flags: { env?: string[] }): Record<string, string> =>
  Object.fromEntries((flags.env ?? []).map((text) => splitPair('--env', text)));

export function methodOf(text: string): string {
  if (!TOKEN.test(text)) throw new UsageError(`--method takes a method such as GET or POST, not "${text}"`);
  return text.toUpperCase();
}

export function pathInfoOf(flags: { 'path-info'?: string }): string {
  const path = flags['path-info'] ?? '';
  if (path.split('/').some((segment) => segment === '.' || segment === '..')) {
    throw new UsageError('--path-info cannot hold . or .., which a web server resolves before it picks the script');
  }
  return path === '' || path.startsWith('/') ? path : `/${path}`;
}

/** In milliseconds. A timer can't be longer than 24 days. */
export function timeoutOf(text: string): number {
  if (/^\d{1,6}(\.\d+)?$/.test(text)) return Math.ceil(Number(text) * 1000);
  throw new UsageError(`--timeout takes seconds below 1000000, or 0 for no limit, not "${text}"`);
}

/** Throws unless the file is a program that we know how to start. */
export function checkScript(file: string): void {
  if (statSync(file).isDirectory()) throw new Error(`${file}: is a folder`);
  commandFor(file);
}
