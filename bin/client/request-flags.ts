// The flags that `run` and `replay` share.
import { statSync } from 'node:fs';
import { formatCookiePair, trimBlanks } from '../../lib/codec/cookie-header';
import { CONTROL, TOKEN } from '../../lib/codec/header-block';
import { UsageError } from '../terminal/command';
import { commandFor } from '../programs/start';
import { type ByteVariables, encodeText, encodeVariables } from './byte-string';
import type { Header } from './headers';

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

function parseHeader(text: string): Header {
  const name = text.slice(0, Math.max(text.indexOf(':'), 0));
  if (!TOKEN.test(name) || CONTROL.test(text)) throw new UsageError(`--header takes "Name: value", not "${text}"`);
  return [name, encodeText(trimBlanks(text.slice(name.length + 1)))];
}

export function headersOf(flags: { header?: string[]; cookie?: string[] }): Header[] {
  const cookies = (flags.cookie ?? []).map((text) => splitPair('--cookie', text));
  const pairs = cookies.map(([name, value]) => formatCookiePair(name, [value]));
  return [
    ...(flags.header ?? []).map(parseHeader),
    ...(pairs.length > 0 ? [['Cookie', encodeText(pairs.join('; '))] as const] : []),
  ];
}

export const variablesOf = (flags: { env?: string[] }): ByteVariables =>
  encodeVariables(Object.fromEntries((flags.env ?? []).map((text) => splitPair('--env', text))));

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
