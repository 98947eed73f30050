// Makes the request that a browser makes of a page's form.
import { formCharset } from '../codec/charset';
import { encodeText, numericReference } from '../codec/encode-text';
import { formatMultipart } from '../codec/form-body';
import { escapeByte } from '../codec/percent';
import { URLENCODED } from '../request/media-type';
import { charsetIn } from '../response/headers';
import { chooseButton, chooseForm, type Entry, fillIn, type SubmitOptions } from './fill';
import { readPage } from './page';
import { partOf, type TestRequest } from './request';
import type { TestResponse } from './response';

const withCrlf = (text: string): string => text.replace(/\r\n?|\n/g, '\r\n');
const bytesOf = (text: string, charset: string): Buffer => encodeText(withCrlf(text), charset, numericReference);

/** Outside a multipart body, a browser sends only the name of a file. */
const textOf = (value: Entry[1]): string => (typeof value === 'string' ? value : value.filename);

function urlencoded(entries: Entry[], charset: string): string {
  const escape = (text: string): string =>
    bytesOf(text, charset)
      .toString('latin1')
      .replace(/[^\w*. -]/g, escapeByte)
      .replaceAll(' ', '+');
  return entries.map(([name, value]) => `${escape(name)}=${escape(textOf(value))}`).join('&');
}

function encodeBody(entries: Entry[], enctype: string, charset: string): { type: string; body: string | Buffer } {
  if (enctype === 'multipart/form-data') {
    return formatMultipart(
      entries.map(([name, value]) =>
        typeof value === 'string' ? { name, content: bytesOf(value, charset) } : partOf(name, value),
      ),
    );
  }
  if (enctype !== 'text/plain') return { type: URLENCODED, body: urlencoded(entries, charset) };
  const lines = entries.map(([name, value]) => `${name}=${textOf(value)}\n`);
  return { type: enctype, body: bytesOf(lines.join(''), charset) };
}

export function submissionOf(response: TestResponse, options: SubmitOptions): [url: string, request: TestRequest] {
  if (typeof response?.text !== 'string') throw new TypeError('submit() takes a response: await client.get() first');
  const page = readPage(response.text);
  if (page.forms.length === 0) {
    const hint = response.headers.has('location') ? ': a redirect. Pass follow: true to follow it' : '';
    const log = response.errorLog.map((line) => `\n${line}`).join('');
    throw new Error(`The page at ${response.url} has no form. Its status is ${response.status}${hint}${log}`);
  }
  const form = chooseForm(page.forms, options);
  const button = chooseButton(form, options.button);
  const setting = (name: string): string => button?.attributes.get(`form${name}`) ?? form.attributes.get(name) ?? '';

  const accepted = form.attributes.get('accept-charset')?.split(/[\s,]+/) ?? [];
  const labels = [...accepted, charsetIn(response.headers.get('content-type') ?? ''), page.charset];
  const charset = labels.map((label) => label && formCharset(label)).find(Boolean) ?? 'utf-8';
  const entries = fillIn(form, button, options, charset === 'utf-8' ? 'UTF-8' : charset);

  const url = new URL(setting('action') || response.url, new URL(page.base ?? '', response.url));
  const { env, follow } = options;
  const headers = { referer: response.url, ...options.headers };
  if (setting('method').toLowerCase() !== 'post') {
    url.search = urlencoded(entries, charset);
    return [url.href, { method: 'GET', headers, env, follow }];
  }
  const { type, body } = encodeBody(entries, setting('enctype').toLowerCase(), charset);
  const { origin } = new URL(response.url);
  return [url.href, { method: 'POST', body, headers: { 'content-type': type, origin, ...headers }, env, follow }];
}
