// Where to go after a login. The visitor can write this URL, so it must never lead to another site.
import type { Query } from '../query/query';
import { requestUriOf } from '../request/variables';

const ANYWHERE = 'http://site.invalid';

/** A path from the root, with its query, in a form that no browser takes for another site. Otherwise undefined. */
export function localUrl(text: string | undefined): string | undefined {
  // Browsers drop tabs and line ends from a URL, and read a backslash as a slash.
  if (!text?.startsWith('/') || /^.[/\\]|\p{Cc}/u.test(text)) return undefined;
  const { pathname, search, hash } = new URL(text, ANYWHERE);
  // `/.//example.com` has two slashes once its dot is resolved.
  return pathname.startsWith('//') ? undefined : pathname + search + hash;
}

/** The same for a URL that is relative to this request's, or names this host. A proxy may hide the scheme and port. */
export function onThisSite(q: Query, text: string): string | undefined {
  const here = new URL(thisPage(q), ANYWHERE).href;
  if (!URL.canParse(text, here)) return undefined;
  const { origin, hostname, pathname, search, hash } = new URL(text, here);
  const isOurs = origin === ANYWHERE || hostname === q.virtualHost().toLowerCase();
  return isOurs ? localUrl(pathname + search + hash) : undefined;
}

/** REQUEST_URI is what the browser asked for, before any rewriting, but not every server sets it. */
function thisPage(q: Query): string {
  const query = q.env('QUERY_STRING');
  const rebuilt = q.url({ absolute: true, path: true }) + (query ? `?${query}` : '');
  const asked = requestUriOf({
    REQUEST_URI: q.env('REQUEST_URI'),
    QUERY_STRING: query,
    SERVER_SOFTWARE: q.env('SERVER_SOFTWARE'),
  });
  return localUrl(asked) ?? localUrl(rebuilt) ?? '/';
}

/** Where a stranger was going. A redirect cannot repeat a POST, so for one it is the page that held the form. */
export function destinationOf(q: Query): string | undefined {
  if (['GET', 'HEAD'].includes(q.requestMethod() ?? 'GET')) return thisPage(q);
  const referer = q.referer();
  return referer ? onThisSite(q, referer) : undefined;
}
