// Two responses as lines that are equal when a visitor gets the same from both.
import { decoderFor, decodeUnlabelled } from '../../lib/codec/charset';
import { parsePartHeader } from '../../lib/codec/part-header';
import { type ByteString, decodeText, toBuffer } from '../client/byte-string';
import { type CompareOptions, maskIgnored, TRANSPORT } from './bytes';
import { CookieComparison, type Mention, type SessionEvidence } from './cookies';
import { DATE } from './dates';
import type { Line } from './outline';
import type { Page } from './page';

/** The place of the headers other than the media type and the Location. */
export const OTHER_HEADERS = 'headers';

/** These tell of the server or the route. The other three have lines of their own. */
const UNSEEN = [...TRANSPORT, 'accept-ranges', 'age', 'alt-svc', 'upgrade', 'via', 'x-powered-by'].concat(
  'content-type',
  'location',
  'set-cookie',
);

const PROTECTIVE = new RegExp(
  '^(?:(?:content-security-policy|cross-origin-(?:opener|embedder|resource)-policy|permissions-policy|' +
    'referrer-policy|strict-transport-security|x-content-type-options|x-frame-options|x-xss-protection): |' +
    'cache-control: (?:no-store|no-cache|private|must-revalidate|max-age=0)$|pragma: no-cache$|vary: )',
);

/** Attributes that help a screen reader or a link, and change nothing else when they are new. */
const HELPFUL = / (id|role|aria-[a-z]+)="[^"]*"/g;

/** How a browser treats the body, and under which name it saves it. */
function canonicalDisposition(header: ByteString): string {
  const [type = '', ...parameters] = header.split(';');
  try {
    // A part of a form has the same parameters, and a name besides.
    const part = [
      'Content-Disposition: form-data; name=x',
      ...parameters.filter((text) => !/^\s*name\s*=/i.test(text)),
    ];
    const { value = '', charset = '' } = parsePartHeader(part.join(';')).filename ?? {};
    return `${type.trim().toLowerCase()} ${(decoderFor(charset) ?? decodeUnlabelled)(toBuffer(value as ByteString))}`;
  } catch {
    return decodeText(header);
  }
}

/** A list gives a value for each of its members. */
function canonicalValues(name: string, bytes: ByteString): string[] {
  const value = decodeText(bytes);
  if (name === 'etag') return ['(a tag)'];
  if (name === 'content-disposition') return [canonicalDisposition(bytes)];
  if (!['allow', 'cache-control', 'pragma', 'vary'].includes(name)) return [value.replace(DATE, '<date>')];
  return value.split(',').map((member) => member.trim().toLowerCase());
}

function headerLines({ response }: Page, ignoredHeaders: string[]): string[] {
  return response.head.headers
    .map(([name, value]) => [name.toLowerCase(), value as ByteString] as const)
    .filter(([name]) => !UNSEEN.includes(name) && !ignoredHeaders.includes(name))
    .flatMap(([name, value]) => canonicalValues(name, value).map((member) => `${name}: ${member}`))
    .filter((line) => line !== 'vary: accept-encoding')
    .sort();
}

function statusLines({ response: { head }, type, location }: Page, ignoredHeaders: string[]): string[] {
  const headers = Object.entries({ 'content-type': type, location });
  return [
    `Status: ${head.localRedirect === undefined ? head.status : 'none, so the server shows the Location in its place'}`,
    ...headers.flatMap(([name, value]) => (value && !ignoredHeaders.includes(name) ? `${name}: ${value}` : [])),
  ];
}

/** For one pair of sides, through a whole run. */
export class SemanticViews {
  readonly #cookies: CookieComparison;
  readonly #mention: Mention;

  constructor(mention: Mention) {
    this.#cookies = new CookieComparison(mention);
    this.#mention = mention;
  }

  of(
    reference: Page,
    port: Page,
    { ignored, ignoredHeaders }: CompareOptions,
    sessions?: SessionEvidence,
  ): [Line[], Line[]] {
    const expected = headerLines(reference, ignoredHeaders);
    const actual = headerLines(port, ignoredHeaders).filter((line) => {
      const isAdded = PROTECTIVE.test(line) && !expected.includes(line);
      if (isAdded) this.#mention(`The header ${line.split(':')[0]} is new or stricter; it only adds protection.`);
      return !isAdded;
    });
    const cookies = ignoredHeaders.includes('set-cookie') ? [[], []] : this.#cookies.lines(reference, port, sessions);
    for (const [trait, value] of Object.entries(port.traits)) {
      const old = reference.traits[trait] ?? value;
      if (old !== value) this.#mention(`A page's ${trait} is ${value}; the original's is ${old}.`);
    }

    const view = (page: Page, headers: string[], body: Line[]): Line[] =>
      [
        ...statusLines(page, ignoredHeaders).map((text) => ({ text, place: 'status' })),
        ...headers.map((text) => ({ text, place: OTHER_HEADERS })),
        ...body,
      ].map(({ text, place }) => ({ text: maskIgnored(text, ignored), place }));
    return [
      view(reference, [...expected, ...cookies[0]], reference.body),
      view(port, [...actual, ...cookies[1]], this.#withoutNewHelp(port, reference)),
    ];
  }

  #withoutNewHelp(port: Page, reference: Page): Line[] {
    if (!port.traits.language) return port.body;
    const key = (attribute: string): string => attribute.replace(/[\w-]*\d[\w-]*/g, '0');
    const known = new Set(reference.body.flatMap(({ text }) => text.match(HELPFUL) ?? []).map(key));
    return port.body.map(({ text, place }) => {
      if (/(?:script|style)(?:#\S*)?$/.test(place)) return { text, place };
      const bare = text.replace(HELPFUL, (attribute, name: string) => {
        if (known.has(key(attribute))) return attribute;
        this.#mention(`Some elements have gained the attribute ${name}.`);
        return '';
      });
      return { text: bare, place };
    });
  }
}
