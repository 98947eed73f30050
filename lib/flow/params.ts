// The hidden fields and URL parameters that take a token from one request to the next.
import { html, type Html } from '../codec/html';
import { urlEncode } from '../codec/percent';
import type { Query } from '../query/query';
import { SessionError } from '../session/extension';

export const hiddenField = (name: string, value: string): Html =>
  html`<input type="hidden" name="${name}" value="${value}" />`;

/** Stores what a token needs. `q.print(q.header(), page())` makes the header first, which is easy to overlook. */
export function storeToken(store: () => void): void {
  try {
    store();
  } catch (cause) {
    if (!(cause instanceof SessionError && cause.code === 'HEADER_MADE')) throw cause;
    const message =
      "A new visitor's first token needs a cookie, so build the page before calling header(), " +
      'or give createSessions() saveUninitialized: true';
    throw new SessionError('HEADER_MADE', message, { cause });
  }
}

/** A parameter of the form, or else of the URL. */
export const sentParam = (q: Query, name: string): string | undefined => q.param(name) ?? q.urlParam(name);

function splitUrl(url: string): { path: string; pairs: string[]; fragment: string } {
  const [, path = '', query = '', fragment = ''] = /^([^?#]*)\??([^#]*)(.*)$/s.exec(url)!;
  return { path, pairs: query.split('&').filter(Boolean), fragment };
}

/** The value of a parameter in a URL, as it is written there. */
export function paramIn(url: string, name: string): string | undefined {
  const start = `${urlEncode(name)}=`;
  const { pairs } = splitUrl(url);
  return pairs.find((pair) => pair.startsWith(start))?.slice(start.length);
}

/** A URL, which may be relative, with one parameter set. The rest stays as it is written. */
export function withParam(url: string, name: string, value: string): string {
  if (typeof url !== 'string') throw new TypeError('Expected a URL as a string');
  const { path, pairs, fragment } = splitUrl(url);
  const start = `${urlEncode(name)}=`;
  return `${path}?${[...pairs.filter((pair) => !pair.startsWith(start)), start + urlEncode(value)].join('&')}${fragment}`;
}
