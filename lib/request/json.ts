import { decoderFor, utf8Or } from '../codec/charset';
import { refusal } from '../errors';
import type { CgiRequest } from './cgi-request';
import { parseMediaType } from './media-type';

/** JSON is UTF-8 on a site of any charset (RFC 8259 8.1), unless the client says otherwise. */
export function parseJson({ parsed, env, settings }: CgiRequest): unknown {
  const decode = decoderFor(parseMediaType(env.CONTENT_TYPE ?? '').charset ?? '') ?? utf8Or(settings.charset);
  try {
    return JSON.parse(decode(parsed.body ?? Buffer.alloc(0)).replace(/^\ufeff/, ''));
  } catch (error) {
    throw refusal('MALFORMED_JSON', parsed.body ? 'the body is not JSON' : 'the request has no JSON body', error);
  }
}
