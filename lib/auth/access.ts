// Which rules of an access table apply to a path.
import { checkOptions } from '../codec/options';
import { decodePath } from '../codec/percent';
import type { Query } from '../query/query';

/** One role, or a list of them. */
export type Roles = string | readonly string[];

/** What a user needs. */
export interface Requirement {
  /** The user needs all of these. */
  roles?: Roles;
  /** The user needs at least one of these. */
  anyRole?: Roles;
  /** A user of any other realm counts as a stranger. */
  realm?: string;
}

/** `'anyone'` includes strangers. `'user'` is anyone who is logged in. */
export type AccessRule = 'anyone' | 'user' | 'nobody' | Requirement;

/** Rules by path. Each covers its path and all below it, unless a longer path has a rule. */
export type AccessRules = { readonly '/': AccessRule; readonly [path: `/${string}`]: AccessRule };

export const REQUIREMENT_TYPES = { roles: 'string|object', anyRole: 'string|object', realm: 'string' };

/** A misspelt constant must not open the page to every user. */
export function checkDefined(caller: string, options: Requirement): void {
  const unset = (['roles', 'anyRole', 'realm'] as const).find((key) => key in options && options[key] === undefined);
  if (unset) throw new TypeError(`The option ${unset} of ${caller} is undefined. Give it a value, or leave it out`);
}

const exactSegments = (path: string): string[] => path.split('/');

/** The most that a router, a proxy or a file system could read into a path. */
function looseSegments(path: string): string[] {
  // The server has decoded the path once. Nothing decodes it more than twice again.
  return decodePath(decodePath(path))
    .normalize()
    .toLowerCase()
    .split(/[/\\]/)
    .map((segment) => segment.replace(/[;?#\p{Cc}].*/su, '').trim())
    .filter((segment) => segment !== '' && segment !== '.');
}

const startsWith = (segments: string[], start: string[]): boolean => start.every((each, i) => each === segments[i]);

export function checkRules(rules: AccessRules): void {
  if (!Object.hasOwn(rules, '/')) throw new TypeError("The option access needs a rule for '/', such as 'anyone'");
  for (const [path, rule] of Object.entries(rules)) {
    const name = `the access rule for ${JSON.stringify(path)}`;
    // A router's pattern would match nothing here, and so leave its pages open.
    if (!/^(\/|(\/(?!:|\.\.?(\/|$))[^/*{?#;%\\]+)+)$/.test(path)) {
      throw new TypeError(`Write the path of ${name} like '/admin/books': with no pattern, escape or slash at the end`);
    }
    if (['anyone', 'user', 'nobody'].includes(rule as string)) continue;
    if (typeof rule !== 'object' || !rule || Array.isArray(rule)) {
      throw new TypeError(`Write ${name} as 'anyone', 'user', 'nobody' or an object such as { roles: 'admin' }`);
    }
    checkOptions(name, rule, REQUIREMENT_TYPES);
    checkDefined(name, rule);
  }
}

/**
 * For a plainly written path, that is the most specific rule. Programs differ in how they read any other, such as
 * `//Admin`, so it must also pass each rule that it could be taken to mean.
 */
function matching(rules: AccessRules, path: string): { start: string; rule: AccessRule }[] {
  const [exact, loose] = [exactSegments(path), looseSegments(path)];
  const table = Object.entries(rules).map(([start, rule]) => ({ start, rule, depth: looseSegments(start).length }));
  // Browsers resolve `..` before they send a path, so no visitor is hindered by this.
  if (loose.includes('..')) return table;
  const sure = table.filter(({ start }) => start === '/' || startsWith(exact, exactSegments(start)));
  const least = Math.max(...sure.map(({ depth }) => depth));
  return table.filter(({ start, depth }) => depth >= least && startsWith(loose, looseSegments(start)));
}

/** The rules for `path` if it is given, and otherwise for the request's path info. */
export function rulesFor(rules: AccessRules, q: Query, path: string | undefined): AccessRule[] {
  // A rewrite rule may pass no path info, and a router then goes by the whole address, or by its part after the folder.
  const [whole, folder] = [decodePath(q.url({ absolute: true, path: true })), q.scriptName().replace(/\/[^/]*$/, '')];
  const others = path === undefined ? [whole, whole.startsWith(`${folder}/`) ? whole.slice(folder.length) : whole] : [];
  const alsoMeant = others.flatMap((other) => matching(rules, other)).filter(({ start }) => start !== '/');
  return [...matching(rules, path ?? q.pathInfo()), ...alsoMeant].map(({ rule }) => rule);
}
