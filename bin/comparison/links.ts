import { isUtf8 } from 'node:buffer';
import type { Decoder } from '../../lib/codec/charset';
import { decodePath, decodeSlice } from '../../lib/codec/percent';
import { type Rewrite, rewriteQuery, encode } from '../traffic/fields';
import { splitTarget } from '../traffic/request';
import { compareText, type IssuedValue, isGenerated } from './values';

/** What a page needs to read its links. */
export interface LinkContext {
  base: URL;
  /** The page's charset, for escapes that are not UTF-8. */
  decode: Decoder;
  /** Is shown each value that the page issues. */
  issue: (item: IssuedValue) => void;
}

const escapeMarks = (text: string, marks: RegExp): string => text.replace(marks, (mark) => encodeURIComponent(mark));

/** The name of a segment of a path, from the one before it. */
const segmentName = (previous = ''): string => `/${/\d/.test(previous) ? '' : previous}`;

/** Shows `rewrite` the segments of a URL's path, and the values in its query. */
export function rewriteTarget(target: string, rewrite: Rewrite): string {
  const [path, query] = splitTarget(target);
  const segments = path.split('/').map((segment, index, all) => {
    const value = rewrite(segmentName(decodePath(all[index - 1] ?? '')), decodePath(segment));
    return value === undefined ? segment : encode(value);
  });
  return segments.join('/') + (target.includes('?') ? '?' : '') + rewriteQuery(query, rewrite);
}

/** Makes `rewrite` look inside a value that is itself a link, such as the page to return to after a login. */
export function intoLinks(rewrite: Rewrite, depth = 3): Rewrite {
  return (name, value) => {
    if (depth === 0 || !/^(?:https?:\/)?\/\S*$/.test(value) || isGenerated(value)) return rewrite(name, value);
    const link = rewriteTarget(value, intoLinks(rewrite, depth - 1));
    return link === value ? undefined : link;
  };
}

/** One spelling for all the ways to write a link: resolved, unescaped, with `&`, and with its names in order. */
export function canonicalLink(link: string, { base, decode, issue }: LinkContext, withQuery = true): string {
  if (!URL.canParse(link, base.href)) return link.trim();
  const url = new URL(link, base);
  if (!/^https?:$/.test(url.protocol)) return url.href;
  const text = (escaped: string): string =>
    decodeSlice(escaped, 0, escaped.length, (bytes) => (isUtf8(bytes) ? bytes.toString() : decode(bytes)));

  const segments = url.pathname.split('/').map((segment) => text(segment.replaceAll('+', '%2B')));
  segments.forEach((value, index) => issue({ kind: 'url', name: segmentName(segments[index - 1]), value }));
  const pairs = (withQuery ? url.search.slice(1) : '')
    .split(/[&;]/)
    .filter(Boolean)
    .map((pair) => {
      const start = pair.indexOf('=') + 1;
      const [name, value] = [text(pair.slice(0, Math.max(start - 1, 0))), text(pair.slice(start))];
      issue({ kind: 'url', name, value });
      return { name, pair: (start > 0 ? `${escapeMarks(name, /[%&#=]/g)}=` : '') + escapeMarks(value, /[%&#]/g) };
    })
    .sort((a, b) => compareText(a.name, b.name));

  const site = url.origin === base.origin && !url.username ? '' : url.href.slice(0, url.href.indexOf('/', 8));
  const path = segments.map((segment) => escapeMarks(segment, /[%/?#]/g)).join('/');
  return site + path + (pairs.length > 0 ? `?${pairs.map(({ pair }) => pair).join('&')}` : '') + url.hash;
}
