import { escapeByte, unescapeBytes } from '../../lib/codec/percent';
import { type HttpRequest, httpVariables } from '../../lib/request/http-variables';
import { type ByteString, type ByteVariables, encodeVariables } from '../client/byte-string';

/** The variables that a web server would give a script, with the very bytes of the headers and the path. */
export function cgiVariables(request: HttpRequest, scriptName: string): ByteVariables {
  // The library makes text of other bytes than ASCII, so they pass through it escaped.
  const headers = Array.from(
    request.headers,
    ([name, value]) => [name, value.replace(/[%\x80-\xff]/g, escapeByte)] as const,
  );
  const variables = encodeVariables({ ...httpVariables({ ...request, headers }), SCRIPT_NAME: scriptName });
  for (const [name, value] of Object.entries(variables)) {
    if (/^(?:HTTP_|CONTENT_|SERVER_NAME)/.test(name)) variables[name] = unescapeBytes(value) as ByteString;
  }
  const rest = unescapeBytes(variables.REQUEST_URI!.split('?')[0]!).split('/').slice(scriptName.split('/').length);
  if (rest.length > 0) variables.PATH_INFO = `/${rest.join('/')}` as ByteString;
  else delete variables.PATH_INFO;
  return variables;
}
