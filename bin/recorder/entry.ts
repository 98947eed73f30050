// One run of a script as a line of a recording: an entry of HAR 1.2, which leaves names with an underscore to us.
import { isUtf8 } from 'node:buffer';
import type { HeaderField } from '../../lib/codec/header-block';
import { escapeInJson } from '../../lib/codec/replace';
import { requestUriOf } from '../../lib/request/variables';
import type { ByteString } from '../client/byte-string';
import { type Omitted, RECORDED_VARIABLES, RECORDING_VERSION } from '../traffic/har-format';
import { headerValue } from '../client/headers';
import { escapePathBytes, parseOutput } from '../traffic/request';
import type { Transcript } from './omit';

const pairs = (headers: readonly HeaderField[]) => headers.map(([name, value]) => ({ name, value }));

/** Text where that is exact and no longer than base64 would be by much. */
function encodeBody(bytes: Buffer): [text: string, encoding: 'base64' | undefined] {
  const text = isUtf8(bytes) ? bytes.toString() : '\0';
  return /[\0-\x08\x0e-\x1f\x7f]/.test(text) ? [bytes.toString('base64'), 'base64'] : [text, undefined];
}

function urlOf({ variables }: Transcript): string {
  const { HTTPS = '', HTTP_HOST, SERVER_NAME, SERVER_PORT, QUERY_STRING } = variables;
  const scheme = /^(on|1)$/i.test(HTTPS) ? 'https' : 'http';
  const hosts = [HTTP_HOST, SERVER_NAME && `${SERVER_NAME}:${SERVER_PORT ?? ''}`];
  const host = hosts.find((name) => name && /^[\w.:[\]-]+$/.test(name) && URL.canParse(`http://${name}`));
  const path = escapePathBytes([variables.SCRIPT_NAME, variables.PATH_INFO].join('') as ByteString) || '/';
  const asked = requestUriOf(variables);
  const target = asked?.startsWith('/') ? asked : path + (QUERY_STRING ? `?${QUERY_STRING}` : '');
  return new URL(`${scheme}://${host ?? 'localhost'}`).origin + target;
}

function requestOf(transcript: Transcript): object {
  const { variables, input } = transcript;
  const headers = Object.entries(variables).flatMap(([variable, value]): HeaderField[] => {
    // lighttpd gives the length twice. A variable HTTP_PROXY is the server's own, as no server passes that header on.
    const name = /^(?:HTTP_(?!CONTENT_(?:TYPE|LENGTH)$|PROXY$)|(?=CONTENT_(?:TYPE|LENGTH)$))(\w+)$/.exec(variable)?.[1];
    return name && (value || name !== variable) ? [[name.toLowerCase().replaceAll('_', '-'), value]] : [];
  });
  const [text, _encoding] = encodeBody(input);
  return {
    method: variables.REQUEST_METHOD ?? 'GET',
    url: urlOf(transcript),
    httpVersion: variables.SERVER_PROTOCOL ?? '',
    headers: pairs(headers),
    cookies: [],
    queryString: [],
    postData: input.length > 0 ? { mimeType: variables.CONTENT_TYPE ?? '', text, _encoding } : undefined,
    headersSize: -1,
    bodySize: input.length,
  };
}

function responseOf({ variables, output }: Transcript): object {
  const parsed = parseOutput(output);
  const { head, body } = typeof parsed === 'string' ? { head: undefined, body: output } : parsed;
  const { status = 500, reason = '', headers = [] } = head ?? {};
  const [text, encoding] = encodeBody(body);
  return {
    status,
    statusText: reason,
    httpVersion: variables.SERVER_PROTOCOL ?? '',
    headers: pairs(headers),
    cookies: [],
    content: { size: body.length, mimeType: headerValue(headers, 'content-type') ?? '', text, encoding },
    redirectURL: headerValue(headers, 'location') ?? '',
    headersSize: output.length - body.length,
    bodySize: body.length,
    // The header block as the script printed it.
    _head: head && output.toString('latin1', 0, output.length - body.length),
    // Why the output is no CGI response. The content is then all of the output.
    _error: head ? undefined : parsed,
  };
}

/** The line is plain ASCII, so no editor can change its encoding, and no terminal obeys it. */
export function formatEntry(transcript: Transcript, started: number, time: number, omitted: Omitted): string {
  const entry = {
    // The version of our format. With it, each character of a header or a variable stands for one byte.
    _recording: RECORDING_VERSION,
    startedDateTime: new Date(started).toISOString(),
    time,
    request: requestOf(transcript),
    response: responseOf(transcript),
    cache: {},
    timings: { send: 0, wait: time, receive: 0 },
    _variables: Object.fromEntries(
      Object.entries(transcript.variables).filter(([name]) => RECORDED_VARIABLES.includes(name)),
    ),
    _omitted: omitted.fields.length + omitted.headers.length > 0 ? omitted : undefined,
  };
  return escapeInJson(JSON.stringify(entry), /[^ -~]/g);
}
