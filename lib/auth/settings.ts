import { checkOptions } from '../codec/options';
import type { Query } from '../query/query';
import type { Session } from '../session/extension';
import { type AccessRules, checkRules } from './access';
import { type HashOptions, readCost, type VerifyOptions } from './password';
import { Realm } from './realm';
import { Throttle, type ThrottleOptions } from './throttle';
import type { User, UserSource } from './users/source';

export interface AuthOptions<U extends User = User> extends HashOptions, VerifyOptions {
  /** Where the users come from. This is the realm `'default'`. */
  users?: UserSource<U>;
  /** Several sources by name, in place of `users`. The first is the default. */
  realms?: Readonly<Record<string, UserSource<U>>>;
  /** Take the user whom the web server authenticated, in place of a login form. Default `false`. */
  remoteUser?: boolean;
  /**
   * Take the user's name from a value that another application keeps in the session, in place of a login form.
   * @example nameFrom: (session) => session.param('user')
   */
  nameFrom?(this: void, session: Session): unknown;
  /** Where `guard` and `protect` send a stranger. Without it, they get a 403. */
  loginUrl?: string | ((q: Query) => string);
  /**
   * Who may enter which paths, for `login.protect()`.
   * @example access: { '/': 'anyone', '/orders': 'user', '/admin': { roles: 'admin' } }
   */
  access?: AccessRules;
  /** The parameter that tells the login page where to go afterwards. Default `'_next'`. */
  returnParam?: string;
  /** At login, replace an older or cheaper hash through the source's `replaceHash`. Default `false`. */
  upgradeHashes?: boolean;
  /** Limits on failed logins. `false` counts none. */
  throttle?: ThrottleOptions | false;
}

export interface Settings<U extends User> {
  realms: readonly Realm<U>[];
  remoteUser: boolean;
  nameFrom: AuthOptions['nameFrom'];
  loginUrl: AuthOptions['loginUrl'];
  access: AccessRules | undefined;
  returnParam: string;
  throttle: Throttle | undefined;
}

function sourcesOf<U extends User>(options: AuthOptions<U>): [string, UserSource<U>][] {
  const { users, realms, remoteUser, nameFrom } = options;
  if (remoteUser && nameFrom) throw new TypeError('createAuth() takes remoteUser or nameFrom, not both');
  if (users && realms) throw new TypeError('createAuth() takes users or realms, not both');
  if (users) return [['default', users]];
  if (realms && Object.keys(realms).length > 0) return Object.entries(realms);
  if (remoteUser || nameFrom) return [['default', { find: (name) => ({ name }) as U }]];
  throw new TypeError('createAuth() needs one of the options users, realms, remoteUser and nameFrom');
}

export function resolveSettings<U extends User>(options: AuthOptions<U>): Settings<U> {
  checkOptions('createAuth()', options, {
    users: 'object',
    realms: 'object',
    remoteUser: 'boolean',
    nameFrom: 'function',
    loginUrl: 'string|function',
    access: 'object',
    returnParam: 'string',
    upgradeHashes: 'boolean',
    clearText: 'boolean',
    cost: 'number',
    throttle: 'object|boolean',
  });
  const { remoteUser = false, nameFrom, loginUrl, access, returnParam = '_next', throttle = {} } = options;
  if (access) checkRules(access);
  const { clearText = false, upgradeHashes = false } = options;
  const policy = { cost: readCost(options.cost), clearText, upgradeHashes };
  const sources = sourcesOf(options);
  const realms = sources.map(([name, source]) => new Realm(name, source, policy));
  if (upgradeHashes && !sources.some(([, source]) => source.replaceHash !== undefined)) {
    throw new TypeError('The option upgradeHashes needs a user source with replaceHash()');
  }
  return {
    realms,
    remoteUser,
    nameFrom,
    loginUrl,
    access,
    returnParam,
    throttle: throttle ? new Throttle(throttle) : undefined,
  };
}

/** With no name, the default realm. */
export function realmNamed<U extends User>({ realms }: Settings<U>, name: string | undefined): Realm<U> {
  const realm = name === undefined ? realms[0] : realms.find((each) => each.name === name);
  if (realm) return realm;
  const known = realms.map((each) => each.name).join(', ');
  throw new TypeError(`There is no realm ${JSON.stringify(name)}. The realms are ${known}`);
}
