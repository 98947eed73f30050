import assert from 'node:assert/strict';
import { localUrl } from '../../../lib/auth/local-url.ts';

export const seeds = ['/shop.cgi/books?page=2#top', '/a/../b/./%2e%2e/é', '//other.example/', 'https://other.example'];
export const words = ['/', '//', '\\', '.', '..', '%2e', '%2f', '\t', '\n', ' ', '@', ':', '?', '#', '／', 'http:'];

export const parse = (bytes) => localUrl(bytes.toString());

/** What passes stays on the site, fits a header, and passes again unchanged. */
export function check(bytes) {
  const url = parse(bytes);
  if (url === undefined) return;
  assert.equal(new URL(url, 'https://shop.example/a/b').origin, 'https://shop.example');
  assert.match(url, /^\/[!-~]*$/);
  assert.equal(localUrl(url), url);
}

export const shapes = {
  segments: (size) => Buffer.alloc(size, '/a'),
  dots: (size) => Buffer.alloc(size, '/a/..'),
  spaces: (size) => Buffer.from(`/${' '.repeat(size)}a`),
};
