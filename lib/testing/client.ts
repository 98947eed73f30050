import { parseCookies } from '../codec/cookie-header';
import { CookieJar } from '../codec/cookie-jar';
import { checkOptions } from '../codec/options';
import { decodePath } from '../codec/percent';
import { Exchange } from '../host/exchange';
import { type Application, createApplication, type HostOptions, type Script } from '../host/options';
import { runStreamRequest } from '../host/stream-request';
import type { Cookie } from '../response/cookie';
import { httpVariables } from '../request/http-variables';
import type { SubmitOptions } from './fill';
import { encodeRequest, type TestRequest } from './request';
import { Recorder, type TestResponse } from './response';
import { submissionOf } from './submit';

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
  /**
   * Sends a form of this page as a browser would, with its hidden fields and all that `fields` leaves unchanged.
   * @example await client.submit(await client.get(''), { fields: { name: 'Kim' }, button: 'Save' })
   */
  submit(page: TestResponse, options?: SubmitOptions): Promise<TestResponse>;
  /** The first value of a cookie that the script would be sent. */
  cookie(name: string): string | undefined;
  /** Stores a cookie as though the script had set it. */
  setCookie(cookie: Cookie | string): void;
}

const REDIRECTS = [301, 302, 303, 307, 308];
const MAX_REDIRECTS = 20;
const SUBMIT_TYPES = {
  form: 'string|number',
  button: 'string',
  fields: 'object',
  files: 'object',
  headers: 'object',
  env: 'object',
  follow: 'boolean',
};

/** A browser drops these where a redirect turns a POST into a GET. */
const withoutPostHeaders = (headers: TestRequest['headers'] = {}): TestRequest['headers'] =>
  Object.fromEntries(Object.entries(headers).filter(([name]) => !/^(content-(type|length)|origin)$/i.test(name)));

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
  const scriptName = decodePath(base.pathname.replace(/\/$/, ''));
  const variables = httpVariables({
    method,
    target: url.pathname + url.search,
    headers: [...headers].filter(([, value]) => value !== ''),
    https: url.protocol === 'https:',
    remoteAddress: '127.0.0.1',
    charset: application.settings.charset,
    scriptName,
  });
  // A path outside the script's own reaches it as under a server that rewrites every URL: whole, in PATH_INFO.
  const env = { ...variables, SCRIPT_NAME: scriptName, ...request.env };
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
    const asGet = { headers: withoutPostHeaders(options.headers), env: options.env, follow: true };
    return request(next.href, response.status >= 307 ? options : asGet, hops + 1);
  }

  return {
    request: (url, options) => request(url, options),
    get: (url, options) => request(url, { ...options, method: 'GET' }),
    post: (url, options) => request(url, { ...options, method: 'POST' }),
    async submit(page, options = {}) {
      checkOptions('submit()', options, SUBMIT_TYPES);
      return request(...submissionOf(page, options));
    },
    cookie: (name) => parseCookies(jar.header(base)).get(name)?.[0],
    setCookie: (cookie) => jar.store(String(cookie), base),
  };
}
