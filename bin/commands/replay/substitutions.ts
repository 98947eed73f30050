// Puts into a recorded request the ids and tokens that one side has handed out this time.
import { type ByteString, encodeText } from '../../client/byte-string';
import { headerValue } from '../../client/headers';
import { MOST_PAIRS } from '../../comparison/correspondence';
import { rewriteTarget, intoLinks } from '../../comparison/links';
import { detach, LruMap } from '../../comparison/lru-map';
import { type IssuedValue, type IssuedPair, isTokenName, keyOf, type NamedValue } from '../../comparison/values';
import { type Rewrite, rewriteBody, rewriteQuery } from '../../traffic/fields';
import type { PastRequest } from '../../traffic/request';

/** The headers in which a script's page may have a browser send a value back. */
const ECHOES = /^(?:x-(?!forwarded|real-ip)|authorization$|if-(?:none-)?match$|.*(?:token|csrf))/i;

const headerWord = (text: string | undefined): string | undefined =>
  text === undefined || /[\0-\x1f\x7f]/.test(text) ? undefined : encodeText(text);

/** Shows `rewrite` each value in the URL, the headers and the body. Cookies are the jar's business. */
export function rewriteValues<T extends PastRequest>(request: T, rewriteOne: Rewrite): T {
  const rewrite = intoLinks(rewriteOne);
  const { script } = request;
  const headers = request.headers.map(([name, text]) => {
    if (!ECHOES.test(name)) return [name, text] as const;
    return [name, text.replace(/[^\s",]+/g, (word) => headerWord(rewrite(name, word)) ?? word) as ByteString] as const;
  });
  let { body } = request;
  try {
    body &&= rewriteBody(body, headerValue(headers, 'content-type'), rewrite);
  } catch {
    // A visitor may send a broken form, and the scripts are then to get it as it was.
  }
  // The first segment of the path info is named for the script, which itself stays.
  const pathInfo =
    script &&
    rewriteTarget(script.name + script.pathInfo, rewrite)
      .split('/')
      .slice(script.name.split('/').length);
  const target = rewriteTarget(request.target, rewrite);
  return {
    ...request,
    target,
    script: script && {
      name: script.name,
      pathInfo: ['', ...pathInfo!].join('/'),
      query: rewriteQuery(script.query, rewrite),
    },
    headers,
    body,
  };
}

export function valuesIn(request: PastRequest): NamedValue[] {
  const values: NamedValue[] = [];
  rewriteValues(request, (name, value) => void values.push({ name, value }));
  return values;
}

export class Substitutions {
  readonly #values = new LruMap<string>(MOST_PAIRS * 2);

  /** An id that one visitor was given may reach another, so it is kept for all as well. */
  learn(visitor: number, pairs: IssuedPair[]): void {
    for (const pair of pairs) {
      const key = keyOf(pair);
      if (pair.value === pair.counterpart && this.#values.get(key) === undefined) continue;
      for (const name of [key, `${visitor} ${key}`]) this.#values.set(name, detach(pair.counterpart));
    }
  }

  /** For a page that the file lacks: whatever token comes back under one of these names is taken to be from it. */
  learnTokens(visitor: number, issued: IssuedValue[]): void {
    for (const { kind, name, value } of issued) {
      if (kind !== 'cookie' && isTokenName(name)) this.#values.set(`${visitor} token ${name}`, detach(value));
    }
  }

  get(visitor: number, name: string, value: string): string | undefined {
    const key = keyOf({ name, value });
    const found =
      this.#values.get(`${visitor} ${key}`) ?? this.#values.get(key) ?? this.#values.get(`${visitor} token ${name}`);
    return found === value ? undefined : found;
  }
}
