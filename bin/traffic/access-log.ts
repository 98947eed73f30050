// The common and combined formats of Apache, nginx and lighttpd, with or without the site's name in front.
import { isIP } from 'node:net';
import { CONTROL } from '../../lib/codec/header-block';
import type { ByteString } from '../client/byte-string';
import { linesOf } from './lines';
import { escapeTarget, leavesScript, type PastRequest, type Skipping, splitTarget } from './request';

const QUOTED = String.raw`"([^"\\]*(?:\\.[^"\\]*)*)"`;
const TIME = String.raw`\[\d\d/\w{3}/\d{4}(?::\d\d){3} [+-]\d{4}\]`;
const FROM_TIME = new RegExp(String.raw` ${TIME} ${QUOTED} (\d{3}) (?:\d+|-)(?: ${QUOTED} ${QUOTED})?(?: |$)`);

/** Apache and nginx take request lines and headers of 8 KiB, and may write four characters for a byte. */
const LONGEST_LINE = 128 * 1024;

const NAMED: Record<string, string> = { n: '\n', r: '\r', t: '\t', b: '\b', v: '\v', f: '\f' };

const unescape = (text: string): ByteString =>
  text.replace(/\\(x[\da-f]{2}|.)/gi, (_, code: string) =>
    code.length === 3 ? String.fromCharCode(parseInt(code.slice(1), 16)) : (NAMED[code] ?? code),
  ) as ByteString;

/** A name or an IPv4 address, perhaps with a port. nginx writes `unix:` for a socket. */
const HOST = /^[\w.-]+(?::\d*)?$/;

interface Client {
  site: string | undefined;
  address: string;
  user: string;
}

/** The fields before the time. A user's name may hold spaces, and lighttpd writes the site in place of the identity. */
function clientOf(text: string): Client | undefined {
  const words = text.split(' ');
  const [first = '', second = '', third] = words;
  const hasSite = words.length > 3 && (third === '-' || (!isIP(first) && (isIP(second) > 0 || /:\d+$/.test(first))));
  const site = hasSite ? words.shift() : undefined;
  const [address = '', , ...user] = words;
  // A dash inside the name is an empty field of a format that has more of them.
  const isName = user.length === 1 || (user.length > 1 && !user.includes('-'));
  return isName && (isIP(address) || HOST.test(address)) ? { site, address, user: user.join(' ') } : undefined;
}

function split(line: string): [Client, RegExpExecArray] | undefined {
  const rest = line.length > LONGEST_LINE ? null : FROM_TIME.exec(line);
  const client = rest && clientOf(line.slice(0, rest.index));
  return client ? [client, rest] : undefined;
}

export const isAccessLine = (line: string): boolean => split(line.trim()) !== undefined;

/** Gives the request, or why there is none to send, or undefined for a line of another format. */
function parseAccessLine(line: ByteString, place: string): PastRequest | string | undefined {
  const fields = split(line.trim());
  if (!fields) return undefined;
  const [{ site, address, user }, [, request = '', code, referer = '-', agent = '-']] = fields;
  const [, method, target] = /^(GET|HEAD) (\S+)(?: HTTP\/[\d.]+)?$/.exec(request) ?? [];
  if (!method || !target) return 'not GET or HEAD';
  const status = Number(code);
  // A password was asked for, or the client gave up.
  if ([401, 408, 444, 499].includes(status) || status < 200) return 'that the server answered without running a script';
  const path = escapeTarget(unescape(target));
  if (!path.startsWith('/') || leavesScript(splitTarget(path)[0])) return 'with a path that a server would not pass on';

  const headers = Object.entries({ Referer: unescape(referer), 'User-Agent': unescape(agent) });
  const name = unescape(user);
  const origin = `http${site?.endsWith(':443') ? 's' : ''}://${site}`;
  return {
    place,
    started: NaN,
    method,
    origin: site && URL.canParse(origin) ? new URL(origin).origin : 'http://localhost',
    target: path,
    headers: headers.filter(([, value]) => value !== '-' && !CONTROL.test(value)),
    client: {
      REMOTE_ADDR: address as ByteString,
      ...(user === '-' || user === '""' || CONTROL.test(name) ? {} : { REMOTE_USER: name }),
    },
    // The log lacks the header that asked for less than the whole page.
    status: status === 304 || status === 206 ? 200 : status,
    omitted: { fields: [], headers: [] },
  };
}

const UNKNOWN_FORMAT = 'not in the common or the combined format';

/** How many lines of another format get a warning of their own. The rest are only counted. */
const MOST_NAMED = 10;

/** Throws if no line has a format that we know. */
export async function* readAccessLog(
  chunks: AsyncIterable<Buffer>,
  name: string,
  skipping: Skipping,
): AsyncGenerator<PastRequest> {
  const unknown: string[] = [];
  let isKnown = false;
  for await (const [line, number] of linesOf(chunks, name)) {
    if (line.trim() === '') continue;
    const request = parseAccessLine(line, `${name}:${number}`);
    isKnown ||= request !== undefined;
    if (typeof request === 'object') yield request;
    else if (request === undefined && unknown.length < MOST_NAMED) unknown.push(`${name}:${number}`);
    else skipping.pass(request ?? UNKNOWN_FORMAT);
  }
  if (!isKnown && unknown.length > 0) {
    throw new Error(
      `${unknown[0]}: this looks like an access log, but it is ${UNKNOWN_FORMAT}, so nothing was sent. ` +
        'Convert it to lines like: 192.0.2.7 - - [01/Mar/2026:09:30:00 +0000] "GET /a.cgi?b=1 HTTP/1.1" 200 512',
    );
  }
  for (const place of unknown) skipping.pass(UNKNOWN_FORMAT, place);
}
