import { foldKey, isOn } from '../codec/named';
import type { QueryOptions, Settings } from '../request/settings';

const CGI_PM_DEFAULTS: QueryOptions = { uploads: true, postMax: -1, semicolons: true, debug: 1 };

const PRAGMAS: Record<string, QueryOptions> = {
  default: CGI_PM_DEFAULTS,
  upload: { uploads: true },
  noupload: { uploads: false },
  noundefparam: { noUndefParams: true },
  nph: { nph: true },
  newstyleurl: { semicolons: true },
  oldstyleurl: { semicolons: false },
  nodebug: { debug: 0 },
  debug: { debug: 2 },
  debug0: { debug: 0 },
  debug1: { debug: 1 },
  debug2: { debug: 2 },
  uniqueheader: { headersOnce: true },
  npheader: { nph: true },
  carp: { onError: 'warn' },
  croak: { onError: 'throw' },
  autoload: {},
};

/**
 * The options that Perl's pragmas stand for. An unknown pragma throws.
 * @example Query.fromEnv(pragmas('-upload', '-nph'))
 */
export function pragmas(...names: string[]): QueryOptions {
  const options: QueryOptions = {};
  for (const name of names) {
    // Perl takes each in the singular and in the plural.
    const key = foldKey(name).replace(/s$/, '');
    if (!Object.hasOwn(PRAGMAS, key)) throw new TypeError(`There is no pragma ${JSON.stringify(name)}`);
    Object.assign(options, PRAGMAS[key]);
  }
  return options;
}

/** One of Perl's package variables, as a view of the settings. */
interface Global {
  get(settings: Settings): number;
  set(value: number | boolean): QueryOptions;
}

const flag = (option: keyof Settings): Global => ({
  get: (settings) => Number(settings[option]),
  set: (value) => ({ [option]: isOn(value) }),
});

const count = (option: keyof Settings): Global => ({ ...flag(option), set: (value) => ({ [option]: Number(value) }) });

const FATAL = ['silent', 'warn', 'throw'] as const;

const GLOBALS = {
  DISABLE_UPLOADS: { get: (settings) => Number(!settings.uploads), set: (value) => ({ uploads: !isOn(value) }) },
  POST_MAX: count('postMax'),
  NO_UNDEF_PARAMS: flag('noUndefParams'),
  USE_PARAM_SEMICOLONS: flag('semicolons'),
  HEADERS_ONCE: flag('headersOnce'),
  NPH: flag('nph'),
  DEBUG: count('debug'),
  NO_NULL: flag('noNull'),
  FATAL: {
    get: (settings) => FATAL.indexOf(settings.onError ?? 'silent') - 1,
    set: (value) => ({ onError: FATAL[Math.sign(Number(value)) + 1] }),
  },
  USE_CGI_PM_DEFAULTS: {
    get: (settings) => Number(settings.uploads && settings.postMax === -1 && settings.semicolons),
    set: (value) => (isOn(value) ? CGI_PM_DEFAULTS : {}),
  },
  // Values are always decoded here.
  PARAM_UTF8: { get: () => 1, set: () => ({}) },
} satisfies Record<string, Global>;

export type GlobalName = keyof typeof GLOBALS;

export const GLOBAL_NAMES = Object.keys(GLOBALS) as readonly GlobalName[];

export function findGlobal(name: GlobalName): Global {
  if (!Object.hasOwn(GLOBALS, name)) throw new TypeError(`There is no global ${name}: use ${GLOBAL_NAMES.join(', ')}`);
  return GLOBALS[name];
}
