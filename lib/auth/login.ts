import { html, type Html } from '../codec/html';
import { checkOptions, readTexts } from '../codec/options';
import { printable } from '../codec/printable';
import { refusal } from '../errors';
import { hiddenField, sentParam, withParam } from '../flow/params';
import { answerPlainly, seeOther } from '../flow/responses';
import { headerIsMade, logError, setDefaultHeader } from '../query/hooks';
import type { Query } from '../query/query';
import { queryOf, type Session, SessionError, storeOf } from '../session/extension';
import { type AccessRule, checkDefined, type Requirement, REQUIREMENT_TYPES, type Roles, rulesFor } from './access';
import { type Identity, remember } from './identity';
import { destinationOf, localUrl, onThisSite } from './local-url';
import { isActive, type Realm } from './realm';
import { realmNamed, type Settings } from './settings';
import type { Attempt } from './throttle';
import type { StoredUser, User } from './users/source';

/** `invalid` is a wrong password, an unknown name or an inactive user alike. `retryAfter` is in seconds. */
export type LoginResult<U extends User = User> =
  { ok: true; user: U } | { ok: false; reason: 'invalid' } | { ok: false; reason: 'throttled'; retryAfter: number };

export interface RealmOptions {
  /** Default: the first realm. */
  realm?: string;
}

interface RefusalOptions {
  /** In place of the `loginUrl` of `createAuth`. */
  loginUrl?: string;
  /** Where to go after the login. Default: this page, or for a POST, the one that held its form. */
  returnTo?: string | (() => string);
  /** Answers in place of the 403 in plain text. */
  onForbidden?: () => unknown;
}

export interface GuardOptions extends Requirement, RefusalOptions {}

export interface ProtectOptions extends RefusalOptions {
  /** The path that your router goes by. Default: `q.pathInfo()`. */
  path?: string;
}

const REFUSAL_TYPES = { loginUrl: 'string', returnTo: 'string|function', onForbidden: 'function' };

const NO_ACCESS = 'you may not do this';

const readRoles = (roles: Roles): readonly string[] =>
  typeof roles === 'string' ? [roles] : readTexts('Roles', roles);

/** A user that is passed is the one meant, even if it is undefined. */
type Whom<U> = [] | [user: U | undefined];

/** Who one request's visitor is, as `auth.open(session)` gives it. */
export class Login<U extends User = User> {
  readonly #session: Session;
  readonly #q: Query;
  readonly #settings: Settings<U>;
  #identity: Identity<U> | undefined;

  /** @internal */
  constructor(session: Session, settings: Settings<U>, identity: Identity<U> | undefined) {
    this.#session = session;
    this.#q = queryOf(session);
    this.#settings = settings;
    this.#identity = identity;
  }

  /** The current user, without the password's hash; undefined for a stranger. */
  get user(): U | undefined {
    return this.#identity?.user;
  }

  /** The name of the current user's realm. */
  get realm(): string | undefined {
    return this.#identity?.realm.name;
  }

  /**
   * Tests a password and logs the user in, under a new session id. A failure leaves the session as it was.
   * @example const result = await login.logIn(q.param('name'), q.param('password'));
   */
  async logIn(
    name: string | undefined,
    password: string | undefined,
    options: RealmOptions = {},
  ): Promise<LoginResult<U>> {
    const realm = this.#realmFor('logIn()', options);
    // A JSON body can hold an object here, which some databases would take for a query.
    if (typeof name !== 'string' || typeof password !== 'string') return { ok: false, reason: 'invalid' };
    const found = await realm.find(name);
    const attempt = this.#attempt(realm, name, found);
    if (this.#settings.throttle && !attempt) {
      throw new TypeError(
        'These sessions have no store to count failed logins in: give createAuth() throttle: { store }',
      );
    }
    const retryAfter = await attempt?.count();
    if (retryAfter) return { ok: false, reason: 'throttled', retryAfter };
    const stored = await realm.check(name, found, password, (line) => logError(this.#q, printable(line)));
    if (!stored) return { ok: false, reason: 'invalid' };
    await attempt?.succeeded();
    this.#identity = await remember(this.#session, realm, stored);
    return { ok: true, user: this.#identity.user };
  }

  /**
   * Logs a user in with no password: after they sign up or change it. Gives undefined for an unknown or inactive one.
   * @example await login.logInAs('kim');
   */
  async logInAs(name: string, options: RealmOptions = {}): Promise<U | undefined> {
    const realm = this.#realmFor('logInAs()', options);
    if (typeof name !== 'string') throw new TypeError("logInAs() takes a user's name");
    const stored = await realm.find(name);
    if (!stored || !isActive(stored)) return undefined;
    await this.#attempt(realm, name, stored)?.clearFailures();
    this.#identity = await remember(this.#session, realm, stored);
    return this.#identity.user;
  }

  /** Ends the session, with all its values. A message that is added afterwards starts a new one. */
  async logOut(): Promise<void> {
    await this.#session.delete();
    this.#identity = undefined;
  }

  /**
   * Gives the user if they may go on. Otherwise it answers the request: a stranger is sent to the login page, and a
   * user without the roles gets a 403.
   * @example if (!(await login.guard({ roles: 'admin' }))) return;
   */
  async guard(options: GuardOptions = {}): Promise<U | undefined> {
    checkOptions('guard()', options, { ...REQUIREMENT_TYPES, ...REFUSAL_TYPES });
    checkDefined('guard()', options);
    return (await this.#admit([options], options)) ? this.user : undefined;
  }

  /**
   * True if the `access` rules of `createAuth` let the visitor into this request's path. Otherwise it answers as
   * `guard` does.
   * @example if (!(await login.protect())) return;
   */
  async protect(options: ProtectOptions = {}): Promise<boolean> {
    checkOptions('protect()', options, { ...REFUSAL_TYPES, path: 'string' });
    const { access } = this.#settings;
    if (!access) throw new TypeError('protect() needs the option access of createAuth()');
    return this.#admit(rulesFor(access, this.#q, options.path), options);
  }

  /**
   * On the login page: where the visitor was going, if that is on this site, or else `fallback`.
   * @example q.print(q.redirect(login.returnUrl('/books'), 303));
   */
  returnUrl(fallback: string = this.#q.url({ absolute: true })): string {
    return this.#wanted() ?? fallback;
  }

  /** A hidden field that takes `returnUrl` through the login form. */
  returnField(): Html {
    const url = this.#wanted();
    return url === undefined ? html`` : hiddenField(this.#settings.returnParam, url);
  }

  /** Whether the current user, or the given one, has all of these roles. A stranger has none. */
  hasRoles(roles: Roles, ...user: Whom<U>): Promise<boolean> {
    return this.#has('all', roles, user);
  }

  /** Whether the current user, or the given one, has at least one of these roles. */
  hasAnyRole(roles: Roles, ...user: Whom<U>): Promise<boolean> {
    return this.#has('any', roles, user);
  }

  /** Like `hasRoles`, but throws a `CgiError` with the code `FORBIDDEN`, which a host answers with a 403. */
  async assertRoles(roles: Roles, ...user: Whom<U>): Promise<void> {
    this.#forbidCaching();
    if (!(await this.#has('all', roles, user))) throw refusal('FORBIDDEN', NO_ACCESS);
  }

  /** Like `hasAnyRole`, but throws as `assertRoles` does. */
  async assertAnyRole(roles: Roles, ...user: Whom<U>): Promise<void> {
    this.#forbidCaching();
    if (!(await this.#has('any', roles, user))) throw refusal('FORBIDDEN', NO_ACCESS);
  }

  async #admit(rules: AccessRule[], options: RefusalOptions): Promise<boolean> {
    if (rules.every((rule) => rule === 'anyone')) return true;
    this.#forbidCaching();
    const needs = rules.filter((rule) => typeof rule === 'object');
    const isOfRealm = ({ realm }: Requirement): boolean =>
      realm === undefined || realmNamed(this.#settings, realm).name === this.realm;
    const isStranger = !this.user || !needs.every(isOfRealm);
    const { loginUrl = this.#settings.loginUrl } = options;
    if (isStranger && loginUrl !== undefined) {
      const url = typeof loginUrl === 'function' ? loginUrl(this.#q) : loginUrl;
      const next = this.#destination(options.returnTo);
      seeOther(this.#q, next === undefined ? url : withParam(url, this.#settings.returnParam, next));
      return false;
    }
    if (!isStranger && !rules.includes('nobody') && (await this.#meets(needs))) return true;
    await (options.onForbidden ? options.onForbidden() : answerPlainly(this.#q, 403, `${NO_ACCESS}.`));
    return false;
  }

  async #meets(needs: Requirement[]): Promise<boolean> {
    for (const { roles = [], anyRole } of needs) {
      if (!(await this.hasRoles(roles)) || (anyRole !== undefined && !(await this.hasAnyRole(anyRole)))) return false;
    }
    return true;
  }

  async #has(wanted: 'all' | 'any', roles: Roles, whom: Whom<U>): Promise<boolean> {
    const list = readRoles(roles);
    const user = whom.length > 0 ? whom[0] : this.user;
    if (!user || !isActive(user)) return false;
    const { realms } = this.#settings;
    const realm = realms.length === 1 ? realms[0] : realms.find((each) => each.gave(user));
    if (!realm || typeof user !== 'object') throw new TypeError('Pass the user object that auth.findUser() returns');
    for (const role of list) {
      if ((await realm.hasRole(user, role)) === (wanted === 'any')) return wanted === 'any';
    }
    return wanted === 'all';
  }

  #realmFor(caller: string, options: RealmOptions): Realm<U> {
    checkOptions(caller, options, { realm: 'string' });
    if (this.#settings.remoteUser)
      throw new TypeError(`${caller} cannot be used with remoteUser, because the web server logs users in`);
    if (this.#settings.nameFrom)
      throw new TypeError(`${caller} cannot be used with nameFrom, because another application logs users in`);
    if (headerIsMade(this.#q))
      throw new SessionError('HEADER_MADE', `${caller} must come before header() or redirect()`);
    return realmNamed(this.#settings, options.realm);
  }

  /** Undefined when nothing is counted, or there is nowhere to count. */
  #attempt(realm: Realm<U>, typedName: string, user: StoredUser<U> | undefined): Attempt | undefined {
    const { throttle } = this.#settings;
    const store = throttle?.store ?? storeOf(this.#session);
    return store && throttle?.attempt(store, this.#q, { realm: realm.name, name: user?.name ?? typedName, user });
  }

  /** Not even the browser keeps a guarded page, where the back button would show it after a logout. */
  #forbidCaching(): void {
    setDefaultHeader(this.#q, 'Cache-Control', 'no-store');
  }

  #wanted(): string | undefined {
    return localUrl(sentParam(this.#q, this.#settings.returnParam));
  }

  #destination(returnTo: GuardOptions['returnTo']): string | undefined {
    if (returnTo === undefined) return destinationOf(this.#q);
    const url = onThisSite(this.#q, typeof returnTo === 'function' ? returnTo() : returnTo);
    if (url === undefined) throw new TypeError('The option returnTo must be a URL on this site');
    return url;
  }
}
