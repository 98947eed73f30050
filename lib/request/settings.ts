import { charsetName } from '../codec/charset';
import { lazy } from '../system/lazy';
import { DEFAULT_LIMITS, type Limits } from './limits';

export const loadProxies = lazy(() => require('./proxies') as typeof import('./proxies'));

/** How far the reading of a request's body has come. */
export interface Progress {
  /** Bytes of the body read so far. */
  received: number;
  /** The body's length; undefined for a chunked body. */
  total: number | undefined;
  /** The upload that arrived last, with its size so far. */
  file: { field: string; filename: string; size: number } | undefined;
}

export interface QueryOptions {
  /** Accept files. Default `false`: a file gives a 405 error, and only its name and size are kept. */
  uploads?: boolean;
  /** The largest body in bytes, or -1 for no limit. Default 102,400. */
  postMax?: number;
  /** Leave out parameters whose value is empty. Default `false`. */
  noUndefParams?: boolean;
  /** Write `;` between the pairs of a query string. Default `false`. */
  semicolons?: boolean;
  /** Read `;` as a separator of pairs, like `&`. Default `true`; with `false` it is data. */
  splitSemicolons?: boolean;
  /** After the first header, `header()` gives `''`. Default `false`. */
  headersOnce?: boolean;
  /** Start headers with an HTTP status line. Default `false`. */
  nph?: boolean;
  /** Strip NUL characters from names and values. Default `true`. */
  noNull?: boolean;
  /** With no web server: 0 refuses, 1 (the default) reads the arguments, 2 also asks on standard input. */
  debug?: 0 | 1 | 2;
  /** What a refused request does besides setting `cgiError()`. By default it is logged if the script never asks. */
  onError?: 'silent' | 'warn' | 'throw';
  /** The charset of forms that declare none, and of the response. Default UTF-8. */
  charset?: string;
  /** The proxies whose X-Forwarded-For, -Proto and -Host count: addresses, ranges or `'unix:'`. Default none. */
  trustProxy?: readonly string[];
  /** Make every address follow the one that the client asked for, before the web server rewrote it. Default off. */
  rewrite?: boolean;
  /** Answer an uncaught error with a page that shows its message, stack and source. Not for a live site. Default off. */
  showErrors?: boolean;
  limits?: Partial<Limits>;
  /** Called after each piece of the body is read. */
  onProgress?: (progress: Progress) => void;
}

type Optional = 'onError' | 'charset' | 'trustProxy' | 'rewrite' | 'showErrors' | 'onProgress';

/** Options with their defaults filled in. Never changed, so that many requests can share one. */
export type Settings = Readonly<
  Required<Omit<QueryOptions, Optional | 'limits'>> & Pick<QueryOptions, Optional> & { limits: Limits }
>;

export const DEFAULT_SETTINGS: Settings = {
  uploads: false,
  postMax: 102_400,
  noUndefParams: false,
  semicolons: false,
  splitSemicolons: true,
  headersOnce: false,
  nph: false,
  noNull: true,
  debug: 1,
  onError: undefined,
  charset: undefined,
  trustProxy: undefined,
  rewrite: undefined,
  showErrors: undefined,
  limits: DEFAULT_LIMITS,
  onProgress: undefined,
};

type Check = readonly [expected: string, test: (value: unknown) => boolean];

const isCount = (value: unknown): boolean => value === Infinity || (Number.isInteger(value) && (value as number) >= 0);
const BOOLEAN: Check = ['true or false', (value) => typeof value === 'boolean'];
const COUNT: Check = ['a whole number, or Infinity', isCount];

const OPTION_CHECKS: Record<keyof QueryOptions, Check> = {
  uploads: BOOLEAN,
  postMax: ['a number of bytes, or -1', (value) => value === -1 || isCount(value)],
  noUndefParams: BOOLEAN,
  semicolons: BOOLEAN,
  splitSemicolons: BOOLEAN,
  headersOnce: BOOLEAN,
  nph: BOOLEAN,
  noNull: BOOLEAN,
  debug: ['0, 1 or 2', (value) => value === 0 || value === 1 || value === 2],
  onError: ["'silent', 'warn' or 'throw'", (value) => value === 'silent' || value === 'warn' || value === 'throw'],
  charset: ['the name of a charset', (value) => typeof value === 'string' && charsetName(value) !== undefined],
  trustProxy: [
    "a list of addresses or ranges, such as ['127.0.0.1', '10.0.0.0/8']",
    (value) => loadProxies().isProxyList(value),
  ],
  rewrite: BOOLEAN,
  showErrors: BOOLEAN,
  limits: ['an object', (value) => typeof value === 'object' && value !== null],
  onProgress: ['a function', (value) => typeof value === 'function'],
};

const LIMIT_CHECKS: Record<keyof Limits, Check> = {
  params: COUNT,
  files: COUNT,
  partHeaderBytes: COUNT,
  memoryBytes: COUNT,
};

function merge<T extends object>(base: T, given: object, checks: Record<string, Check>, prefix: string): T {
  const result = { ...base } as Record<string, unknown>;
  for (const [name, value] of Object.entries(given)) {
    if (!Object.hasOwn(checks, name)) {
      throw new TypeError(`There is no option ${prefix}${name}. The options are ${Object.keys(checks).join(', ')}`);
    }
    if (value === undefined) continue;
    const [expected, test] = checks[name]!;
    if (!test(value)) throw new TypeError(`The option ${prefix}${name} must be ${expected}`);
    result[name] = value;
  }
  return result as T;
}

/** Whether an object that was passed as parameters was surely meant as options. */
export function looksLikeOptions(given: Record<string, unknown>): boolean {
  const telling = (['uploads', 'postMax', 'limits', 'onError', 'rewrite', 'showErrors'] as const).some((name) =>
    OPTION_CHECKS[name][1](given[name]),
  );
  return telling && Object.keys(given).every((name) => Object.hasOwn(OPTION_CHECKS, name));
}

/** Checks options and lays them over `base`. A misspelt limit must not pass for no limit, so unknown names throw. */
export function resolveSettings(options: QueryOptions | undefined, base: Settings = DEFAULT_SETTINGS): Settings {
  if (options === undefined) return base;
  if (typeof options !== 'object')
    throw new TypeError("The options must be one object. To use Perl's pragmas, pass pragmas('-upload')");
  const settings = merge(base, options, OPTION_CHECKS, '');
  return { ...settings, limits: merge(base.limits, options.limits ?? {}, LIMIT_CHECKS, 'limits.') };
}
