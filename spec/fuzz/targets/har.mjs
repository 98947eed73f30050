import { readHar } from '../../../bin/traffic/har.ts';
import { pieces, repeat } from '../support.mjs';
import { checkRequest, readAll } from '../traffic.mjs';

const pairs = (headers) => Object.entries(headers).map(([name, value]) => ({ name, value }));
const entry = (request, response) =>
  JSON.stringify({ startedDateTime: '2026-03-02T10:00:00.000Z', request, response: { status: 200, ...response } });

const GET = entry(
  { method: 'GET', url: 'https://shop.test/a.cgi/x?q=1#top', headers: pairs({ ':path': '/', cookie: 'a=1' }) },
  {
    headers: pairs({ 'Set-Cookie': 'a=2\nb=3', 'Content-Type': 'text/html' }),
    content: { size: 9, text: '<a href=b>' },
  },
);
const POST = entry(
  { method: 'POST', url: 'http://[::1]:80/a.pl', headers: pairs({ 'Content-Length': '3' }), postData: { text: 'a=1' } },
  { status: 302, headers: pairs({ Location: '/b' }), content: { text: 'AAEC', encoding: 'base64' } },
);

const LISTED = entry(
  {
    method: 'POST',
    url: 'http://a.test/a.pl',
    headers: [],
    postData: { mimeType: 'multipart/form-data; boundary=b', params: pairs({ a: 'é' }) },
  },
  { headers: pairs({ 'Set-Cookie': 'a=1; expires=Wed, 21 Oct 2037 07:28:00 GMT, b=2' }), content: {} },
);

export const seeds = [GET, POST, LISTED, `${GET},\r\n${POST}`].map((entries) => `{"log":{"entries":[${entries}]}}`);
export { words } from './recording.mjs';

export const parse = (bytes, random) => readAll(readHar, pieces(bytes, random));

export async function check(bytes, random) {
  const { error, requests, skipped } = await parse(bytes, random);
  if (error) return;
  requests.forEach(checkRequest);
  return `${requests.length} ${skipped[0]}`;
}

export const shapes = { 'usual entries': repeat(`${GET},\n`, '{"log":{"entries":[', `${POST}]}}`) };
