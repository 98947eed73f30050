// A request that was read, as a fetch Request for a router or another library.
import { TOKEN } from '../codec/header-block';
import { decodePath, percentEncode } from '../codec/percent';
import { refusal } from '../errors';
import type { CgiRequest } from './cgi-request';
import type { Upload } from './upload';
import { askedFor, buildUrl, sentQuery, type UrlSource } from './url';
import type { Variables } from './variables';

/** The body has no framing any more, and HTTP_PROXY is a setting of the process. */
const NOT_HEADERS = /^HTTP_(CONTENT_LENGTH|TRANSFER_ENCODING|PROXY)$/;

function urlOf(request: CgiRequest, source: UrlSource): string {
  const { env, settings } = request;
  const built = buildUrl(request, source, { absolute: true, path: true });
  const asked = askedFor(env)?.path;
  // A router tells /@kim from /%40kim, so the client's spelling is kept where it is the same path.
  const isSame = asked?.startsWith('/') && decodePath(asked, settings.charset) === decodePath(built, settings.charset);
  const query = env.REQUEST_METHOD ? sentQuery(request) : source.queryString();
  const target = percentEncode(isSame ? asked! : built, /[\\#]/g) + (query && `?${percentEncode(query, /#/g)}`);
  return buildUrl(request, source, { base: true }) + target;
}

function headersOf(env: Variables): Headers {
  const all: Variables = {
    // Apache hides this header from scripts. The usual rule that passes it on gets this prefix in a .htaccess file.
    HTTP_AUTHORIZATION: env.REDIRECT_HTTP_AUTHORIZATION || undefined,
    ...env,
    HTTP_CONTENT_TYPE: env.CONTENT_TYPE || undefined,
  };
  const headers = new Headers();
  for (const [variable, value] of Object.entries(all)) {
    const name = variable.slice('HTTP_'.length).replaceAll('_', '-');
    if (!variable.startsWith('HTTP_') || value === undefined || NOT_HEADERS.test(variable) || !TOKEN.test(name))
      continue;
    // Headers holds one byte in each character. RFC 9110 5.5 turns what it can't hold into spaces.
    headers.set(name, Buffer.from(value.replace(/[\0\r\n]/g, ' ')).toString('latin1'));
  }
  return headers;
}

/** Reads the uploads only as they are asked for. */
function streamOf(pieces: (Buffer | Upload)[]): ReadableStream<Uint8Array> {
  const chunks = (function* () {
    for (const piece of pieces) {
      // A copy, since a stream's reader owns its chunks, and a small Buffer shares its memory with others.
      if (!Buffer.isBuffer(piece)) for (const chunk of piece.pieces()) yield new Uint8Array(chunk);
      else if (piece.length > 0) yield new Uint8Array(piece);
    }
  })();
  const pull = (controller: ReadableStreamDefaultController<Uint8Array>): void => {
    const { done, value } = chunks.next();
    if (done) controller.close();
    else controller.enqueue(value);
  };
  return new ReadableStream({ pull }, { highWaterMark: 0 });
}

export function toFetchRequest(request: CgiRequest, source: UrlSource, signal: AbortSignal | undefined): Request {
  const { env, parsed } = request;
  const method = env.REQUEST_METHOD || 'GET';
  const url = urlOf(request, source);
  if (!TOKEN.test(method) || /^(CONNECT|TRAC[EK])$/i.test(method) || !URL.canParse(url)) {
    throw refusal('NO_REQUEST', 'a fetch Request cannot have this method or host');
  }
  const headers = headersOf(env);
  if (/^(GET|HEAD)$/i.test(method)) return new Request(url, { method, headers, signal });

  const pieces = parsed.pieces?.() ?? (parsed.body ? [parsed.body] : []);
  const length = pieces.reduce((sum, piece) => sum + (Buffer.isBuffer(piece) ? piece.length : piece.size), 0);
  if (env.CONTENT_LENGTH && length !== Number(env.CONTENT_LENGTH)) {
    throw new TypeError('This Query does not have the body: call request() on the Query that read the request');
  }
  if (length > 0 || env.CONTENT_LENGTH) headers.set('content-length', String(length));
  return new Request(url, { method, headers, signal, body: length > 0 ? streamOf(pieces) : null, duplex: 'half' });
}
