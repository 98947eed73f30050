import { Query } from 'cgi-simple';
import { root } from './files.mjs';
import { FORM, MULTIPART } from './http.mjs';
import { runNode } from './processes.mjs';

export const postVariables = (type, length) => ({
  REQUEST_METHOD: 'POST',
  CONTENT_TYPE: type['content-type'] ?? type,
  ...(length === undefined ? { HTTP_TRANSFER_ENCODING: 'chunked' } : { CONTENT_LENGTH: String(length) }),
});

/** A Query for a GET with these variables. */
export const withVariables = (env, options) => Query.fromRequest({ env: { REQUEST_METHOD: 'GET', ...env } }, options);

export function post(type, body, options) {
  return Query.fromRequest({ env: postVariables(type, Buffer.byteLength(body)), body: [body] }, options);
}

export const postForm = (body, options) => post(FORM, body, options);
export const postMultipart = (body, options) => post(MULTIPART, body, { uploads: true, ...options });

export const paramsOf = (q) => q.param().map((name) => [name, q.multiParam(name)]);

export const methodNames = () => Object.getOwnPropertyNames(Query.prototype);

/** Node's arguments for a script that has `Query` and `fs` in scope. */
export const script = (code) => ['-e', `const { Query } = require(${JSON.stringify(root)}); ${code}`];

export const runScript = (code, options) => runNode(script(code), options);
