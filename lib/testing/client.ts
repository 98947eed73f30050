import { parseCookies } from '../codec/cookie-header';
import { CookieJar } from '../codec/cookie-jar';
import { decodePath } from '../codec/percent';
import { Exchange } from '../host/exchange';
import { type Application, createApplication, type HostOptions, type Script } from '../host/options';
import { runStreamRequest } from '../host/stream-request';
import type { Cookie } from '../response/cookie';
import { httpVariables } from '../request/http-variables';
import { encodeRequest, type TestRequest } from './request';
import { Recorder, type TestResponse } from './response';

export interface TestClientOptions extends HostOptions {
  /** The script's URL, against which others are resolved. Default `'http://localhost/script.cgi'`. */
  url?: string;
}

/** One visitor of one script, who keeps cookies between requests. */
export interface TestClient {
  /** @example await client.get('?page=2') */
  get(url?: string, request?: TestRequest): Promise<TestResponse>;
  /** @example await client.post('', { fields: { items: ['tea', 'pot'] } }) */
  post(url?: string, request?: TestRequest): Promise<TestResponse>;
  request(url?: string, request?: TestRequest): Promise<TestResponse>;
  /** The first value of a cookie that the script would be sent. */
  cookie(name: string): string | undefined;
  /** Stores a cookie as though the script had set it. */
  setCookie(cookie: Cookie | string): void;
}

const REDIRECTS = [301, 302, 303, 307, 308];
const MAX_REDIRECTS = 20;

async function send(
  application: Application,
  base: URL,
  jar: CookieJar,
  target: URL,
  request: TestRequest,
): Promise<TestResponse> {
  const { method, url, type, body } = encodeRequest(target, request);
  const headers = new Map(Object.entries({ host: url.host, cookie: jar.header(url), 'content-type': type ?? '' }));
  if (body) headers.set('content-length', String(body.length));
  for (const [name, value] of Object.entries(request.headers ?? {})) {
    headers.set(name.toLowerCase(), Buffer.from(value).toString('latin1'));
  }
  const variables = httpVariables({
    method,
    target: url.pathname + url.search,
    headers: [...headers].filter(([, value]) => value !== ''),
    https: url.protocol === 'https:',
    remoteAddress: '127.0.0.1',
    charset: application.settings.charset,
    scriptName: decodePath(base.pathname.replace(/\/$/, '')),
  });
  const env = { ...variables, ...request.env };
  const recorder = new Recorder();
  await runStreamRequest(application, { env, body: body && [body] }, new Exchange(application, env, recorder));
  const response = recorder.response(url);
  for (const line of response.headers.getSetCookie()) jar.store(line, url);
  return response;
}

/**
 * Runs a script in this process on made-up requests.
 * @example
 * const response = await createClient(script).post('', { fields: { name: 'Kim' } });
 * assert.equal(response.status, 303);
 */
export function createClient(script: Script, options: TestClientOptions = {}): TestClient {
  const { url: scriptUrl = 'http://localhost/script.cgi', ...rest } = options;
  const application = createApplication(script, rest);
  const base = new URL(scriptUrl);
  const jar = new CookieJar();

  async function request(url = '', options: TestRequest = {}, hops = 0): Promise<TestResponse> {
    const response = await send(application, base, jar, new URL(url, base), options);
    const location = REDIRECTS.includes(response.status) ? response.headers.get('location') : null;
    const next = options.follow && location !== null ? new URL(location, response.url) : undefined;
    if (next?.origin !== base.origin) return response;
    if (hops === MAX_REDIRECTS) throw new Error(`More than ${MAX_REDIRECTS} redirects from ${response.url}`);
    const { headers, env, follow } = options;
    return request(next.href, response.status >= 307 ? options : { headers, env, follow }, hops + 1);
  }

  return {
    request: (url, options) => request(url, options),
    get: (url, options) => request(url, { ...options, method: 'GET' }),
    post: (url, options) => request(url, { ...options, method: 'POST' }),
    cookie: (name) => parseCookies(jar.header(base)).get(name)?.[0],
    setCookie: (cookie) => jar.store(String(cookie), base),
  };
}
