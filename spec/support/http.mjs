import http from 'node:http';

/** Starts a request on a new connection, and gives the response as a stream. Unlike fetch, it follows no redirect. */
export function open(url, { body, chunked, ...options } = {}) {
  return new Promise((resolve, reject) => {
    const request = http.request(url, { agent: false, ...options }, resolve).on('error', reject);
    if (chunked) for (const piece of [body.slice(0, 3), body.slice(3)]) request.write(piece);
    request.end(chunked ? undefined : body);
  });
}

/** A whole response: { status, headers, bytes, text }. */
export async function ask(url, options) {
  const response = await open(url, options);
  const bytes = Buffer.concat(await response.toArray());
  return { status: response.statusCode, headers: response.headers, bytes, text: bytes.toString() };
}

export const FORM = { 'content-type': 'application/x-www-form-urlencoded' };
export const MULTIPART = { 'content-type': 'multipart/form-data; boundary=XyZ' };

/** A multipart body with the boundary XyZ, from [disposition parameters and further header lines, content] pairs. */
export function multipart(...parts) {
  const pieces = parts.flatMap(([head, content]) => [
    `--XyZ\r\nContent-Disposition: form-data; ${head}\r\n\r\n`,
    content,
    '\r\n',
  ]);
  return Buffer.concat([...pieces, '--XyZ--\r\n'].map((piece) => Buffer.from(piece)));
}
