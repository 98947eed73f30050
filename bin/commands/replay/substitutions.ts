// Puts into a recorded request the ids and tokens that one side has handed out this time.
import { asBytes } from '../../client/exact-bytes';
import { headerValue } from '../../client/headers';
import { MOST_PAIRS } from '../../comparison/correspondence';
import { changeTarget, intoLinks } from '../../comparison/links';
import { detach, Recent } from '../../comparison/recent';
import { type Handout, type HandoutPair, isTokenName, keyOf } from '../../comparison/values';
import { type Change, changeBody, changeQuery } from '../../traffic/fields';
import type { PastRequest } from '../../traffic/request';

/** The headers in which a script's page may have a browser send a value back. */
const ECHOES = /^(?:x-(?!forwarded|real-ip)|authorization$|if-(?:none-)?match$|.*(?:token|csrf))/i;

const headerWord = (text: string | undefined): string | undefined =>
  text === undefined || /[\0-\x1f\x7f]/.test(text) ? undefined : asBytes(text);

/** Shows `change` each value in the URL, the headers and the body. Cookies are the jar's business. */
export function changeValues<T extends PastRequest>(request: T, changeOne: Change): T {
  const change = intoLinks(changeOne);
  const { script } = request;
  const headers = request.headers.map(([name, text]) => {
    if (!ECHOES.test(name)) return [name, text] as const;
    return [name, text.replace(/[^\s",]+/g, (word) => headerWord(change(name, word)) ?? word)] as const;
  });
  let { body } = request;
  try {
    body &&= changeBody(body, headerValue(headers, 'content-type'), change);
  } catch {
    // A visitor may send a broken form, and the scripts are then to get it as it was.
  }
  // The first segment of the path info is named for the script, which itself stays.
  const pathInfo =
    script &&
    changeTarget(script.name + script.pathInfo, change)
      .split('/')
      .slice(script.name.split('/').length);
  const target = changeTarget(request.target, change);
  return {
    ...request,
    target,
    script: script && {
      name: script.name,
      pathInfo: ['', ...pathInfo!].join('/'),
      query: changeQuery(script.query, change),
    },
    headers,
    body,
  };
}

export class Substitutions {
  readonly #values = new Recent<string>(MOST_PAIRS * 2);

  /** An id that one visitor was given may reach another, so it is kept for all as well. */
  learn(visitor: number, pairs: HandoutPair[]): void {
    for (const pair of pairs) {
      const key = keyOf(pair);
      if (pair.value === pair.counterpart && this.#values.get(key) === undefined) continue;
      for (const name of [key, `${visitor} ${key}`]) this.#values.set(name, detach(pair.counterpart));
    }
  }

  /** For a page that the file lacks: whatever token comes back under one of these names is taken to be from it. */
  learnTokens(visitor: number, handouts: Handout[]): void {
    for (const { kind, name, value } of handouts) {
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
