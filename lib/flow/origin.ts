// Whether a browser says that a request comes from a page of another origin.
import { readTexts } from '../codec/options';
import { printable } from '../codec/printable';
import type { Query } from '../query/query';

const isOrigin = (text: string): boolean => URL.canParse(text) && new URL(text).origin === text;

export function readOrigins(origins: readonly string[]): readonly string[] {
  const bad = readTexts('The option origins', origins).find((text) => !isOrigin(text));
  if (bad === undefined) return origins;
  throw new TypeError(
    `${JSON.stringify(bad)} is not an origin: write it as in 'https://www.example.com', with no path`,
  );
}

const baseOf = (q: Query): string => q.url({ base: true }).toLowerCase();

function isOwnOrigin(q: Query, origin: string): boolean {
  const base = baseOf(q);
  // Debian's nginx passes the Host without its port, and a proxy that ends TLS leaves the script seeing http.
  const ours = [base, `${base}:${q.serverPort()}`].flatMap((own) => [own, own.replace(/^http:/, 'https:')]);
  return ours.includes(origin);
}

export function comesFromElsewhere(q: Query, trusted: readonly string[]): boolean {
  const [site, origin] = [q.http('Sec-Fetch-Site'), q.http('Origin')];
  if (origin && trusted.includes(origin)) return false;
  // The browser's own verdict holds even where a proxy has changed the Host. It is sent only to secure origins.
  if (site) return site !== 'same-origin' && site !== 'none';
  return origin ? !isOwnOrigin(q, origin) : false;
}

/** A client that names no origin passes the check above, but not this one. Nor does a listed origin. */
export const comesFromOurPage = (q: Query): boolean =>
  Boolean(q.http('Sec-Fetch-Site') || q.http('Origin')) && !comesFromElsewhere(q, []);

function fixFor(q: Query, origin: string): string {
  if (!isOrigin(origin)) return 'A sandboxed frame hides its origin, and so does "Referrer-Policy: no-referrer"';
  const listIt = `If that origin is yours, give csrfTokens() the option origins: ['${origin}']`;
  const lacksPort = new URL(origin).hostname === q.virtualHost().toLowerCase() && !/:\d+$/.test(baseOf(q));
  if (!lacksPort || q.http('Sec-Fetch-Site')) return listIt;
  return `${listIt}, or pass the port on: in nginx, "fastcgi_param HTTP_HOST $http_host;" after "include fastcgi_params;"`;
}

/** A line for the error log about a request that was refused for its origin alone. */
export function originAdvice(q: Query): string {
  const origin = q.http('Origin') ?? 'null';
  const facts = `A form with a valid CSRF token was refused: it came from ${origin}, and this script is at ${baseOf(q)}`;
  return printable(`cgi-simple: ${facts}. ${fixFor(q, origin)}`);
}
