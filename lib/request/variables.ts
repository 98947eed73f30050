/** The meta-variables of a request (RFC 3875 4.1), such as `REQUEST_METHOD` and `HTTP_COOKIE`. */
export type Variables = Readonly<Record<string, string | undefined>>;

/** Apache keeps the query of a request that it redirected to an error document under another name. */
export function queryStringOf(env: Variables): string {
  return env.QUERY_STRING || env.REDIRECT_QUERY_STRING || '';
}

/** The path and query that the client sent, still escaped. Not every server sets it, and Tomcat's has only the path. */
export function requestUriOf({
  REQUEST_URI: uri,
  QUERY_STRING: query,
  SERVER_SOFTWARE: server,
}: Variables): string | undefined {
  return uri && query && server === 'TOMCAT' ? `${uri}?${query}` : uri;
}

export const cookieHeaderOf = (env: Variables): string => env.HTTP_COOKIE || env.COOKIE || '';

/** The variable for a name such as `Accept-Language`, which may have its prefix already. */
export function variableName(prefix: string, name: string): string {
  const upper = name.toUpperCase().replaceAll('-', '_');
  return upper === 'HTTPS' || /^HTTPS?_/.test(upper) ? upper : prefix + upper;
}

/** The methods whose parameters come from the body. For the others they come from the URL. */
export function takesBody(method: string | undefined): method is 'POST' | 'PUT' | 'PATCH' {
  return method === 'POST' || method === 'PUT' || method === 'PATCH';
}

export function startedByServer(env: Variables): boolean {
  return Boolean(env.REQUEST_METHOD || env.GATEWAY_INTERFACE);
}

const REQUEST_VARIABLES = new RegExp(
  '^(HTTPS?_.*|HTTPS|COOKIE|REDIRECT_.*|SSL_CLIENT_.*|AUTH_TYPE|CONTENT_(LENGTH|TYPE)|GATEWAY_INTERFACE|QUERY_STRING|' +
    'PATH_(INFO|TRANSLATED)|REMOTE_(ADDR|HOST|IDENT|PORT|USER)|REQUEST_(METHOD|SCHEME|URI)|UNIQUE_ID|' +
    'SCRIPT_(FILENAME|NAME|URI|URL)|SERVER_(ADDR|NAME|PORT|PROTOCOL|SOFTWARE))$',
);

/** Whether a variable describes one request, as against the site's configuration. */
export function isRequestVariable(name: string): boolean {
  return REQUEST_VARIABLES.test(name);
}
