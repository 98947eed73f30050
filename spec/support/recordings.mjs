import { formatEntry } from '../../bin/recorder/entry.ts';

export const HTML = 'Content-Type: text/html; charset=utf-8\n';

/**
 * A recording of /shop.pl, from steps of [request, the script's output, further variables].
 * A request is a method, the path info with any query, and any form: `POST /add?x=1 name=Kim`.
 */
export function recordingOf(steps, start = Date.now()) {
  const lines = steps.map(([request, output, more], index) => {
    const [, method, pathInfo, query = '', form = ''] = /^(\w+) ([^? ]*)(?:\?(\S*))?(?: (.*))?$/s.exec(request);
    const input = Buffer.from(form);
    const variables = {
      REQUEST_METHOD: method,
      HTTP_HOST: 'shop.test',
      SCRIPT_NAME: '/shop.pl',
      PATH_INFO: pathInfo,
      QUERY_STRING: query,
      REMOTE_ADDR: '192.0.2.1',
      ...(form && { CONTENT_TYPE: 'application/x-www-form-urlencoded', CONTENT_LENGTH: String(input.length) }),
      ...more,
    };
    return formatEntry({ variables, input, output: Buffer.from(output) }, start + index, 1, {
      fields: [],
      headers: [],
    });
  });
  return `${lines.join('\n')}\n`;
}
