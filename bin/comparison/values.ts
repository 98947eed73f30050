// Tells the words that a script generates on each run, such as ids and tokens, from those that an author wrote.
import { isTime } from './times';

export const compareText = (a: string, b: string): number => (a < b ? -1 : Number(a > b));

// Each repeated group has a bound, because V8 keeps every round on a stack, and a page may hold a word of megabytes.
const isBase64 = (text: string): boolean => text.length >= 20 && text.length % 4 === 0 && /^[\w+/-]+==?$/.test(text);
const PATH_OR_DATE = /^(?:\w+:)?\/\/|^\/[a-z-]+[/.]|^\d{4}-\d\d-\d\d/;
const CAMEL_CASE = /^[A-Za-z][a-z]+(?:[A-Z][a-z][a-z]+){1,200}$/;

/** Random text keeps changing between small letters, capitals and digits. */
const CHANGE = /[a-z](?=[A-Z\d])|[A-Z](?=[A-Z][a-z]|\d)|\d(?=[A-Za-z])/g;

/** Whether this looks random, or is a long number. */
export function isGenerated(text: string): boolean {
  if (text.length < 8 || !/^[\w+/=.:~|-]+$/.test(text)) return false;
  if (isBase64(text)) return true;
  if (PATH_OR_DATE.test(text) || CAMEL_CASE.test(text)) return false;
  if (/[\da-f]{8}/i.test(text)) return true;
  return (text.match(CHANGE)?.length ?? 0) >= (text.length < 20 || /[./]/.test(text) ? 3 : 2);
}

/** The same, but not for a number that is as short as a customer's, or that is a time. */
export const isRandom = (text: string): boolean =>
  isGenerated(text) && !/^\d{1,11}(?:\.\d+)?$/.test(text) && !isTime(text);

/** Whether this is a number, an id or a token, as against a word. */
export const isValue = (text: string): boolean => /\d/.test(text) || isGenerated(text);

export const isTokenName = (name: string): boolean =>
  /csrf|xsrf|token|nonce|^_once$|sess(?:ion)?_?id|(?:session|\bsess)$|(?:^|[^a-z])sid$/i.test(name);

/** A segment of a path is named for the one before it, as `/note`. */
export const isIdName = (name: string): boolean =>
  /^\/|(?:^|[_.-])(?:id|no|nr|ref|key)$/i.test(name) || /[a-z]I[dD]$/.test(name);

const RUN = /[\w+/-]{20,200}={1,2}(?![\w"'])|[\w-]+(?:[.:+][\w-]+){0,200}|[^\w-]+/g;
const WORD = /[a-z\d]+(?:[.:]\d+){0,200}|[^]/gi;

/** Splits text into generated values, words, numbers and what lies between. */
export function wordsOf(text: string): string[] {
  return (text.match(RUN) ?? []).flatMap((run) => (isGenerated(run) || !/\w/.test(run) ? run : run.match(WORD)!));
}

export interface NamedValue {
  name: string;
  value: string;
}

/** A value that a response gives the browser, which may send it back: an id or a token, say. */
export interface IssuedValue extends NamedValue {
  /** A hidden field, a part of a URL, a cookie, or anything else. */
  kind: 'field' | 'url' | 'cookie' | 'text';
}

/** A generated value is the same thing under any name. A small number is not. */
export const keyOf = ({ name, value }: NamedValue): string => (isGenerated(value) ? value : `${name}=${value}`);

export interface IssuedPair extends IssuedValue {
  /** What the other response has in its place. */
  counterpart: string;
}

function byName(issued: IssuedValue[]): Map<string, IssuedValue[]> {
  const groups = new Map<string, IssuedValue[]>();
  for (const item of issued) {
    const key = `${item.kind} ${item.name}`;
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)!.push(item);
  }
  return groups;
}

/** Matches what two responses hand out, by name and then in order. */
export function pairIssued(first: IssuedValue[], second: IssuedValue[]): IssuedPair[] {
  const others = byName(second);
  const lacking = (these: IssuedValue[], those: IssuedValue[]): IssuedValue[] => {
    const shared = new Set(those.map(({ value }) => value));
    return these.filter(({ value }) => !shared.has(value));
  };
  return [...byName(first)].flatMap(([key, all]) => {
    const theirs = others.get(key) ?? [];
    const [left, right] = all.length === theirs.length ? [all, theirs] : [lacking(all, theirs), lacking(theirs, all)];
    return left.slice(0, right.length).map((item, index) => ({ ...item, counterpart: right[index]!.value }));
  });
}
