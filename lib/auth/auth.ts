import { checkOptions } from '../codec/options';
import { type AnySession, asSession } from '../session/extension';
import { recall } from './identity';
import { Login, type RealmOptions } from './login';
import { type AuthOptions, realmNamed, resolveSettings } from './settings';
import type { User } from './users/source';

/** A site's users. It holds no request's state, so one serves a whole resident process. */
export interface Auth<U extends User = User> {
  /** Finds out who the visitor is. Call it before the header. Asked twice for one session, it gives the same Login. */
  open(session: AnySession): Promise<Login<U>>;
  /** Any user by name, active or not, without the password's hash. */
  findUser(name: string, options?: RealmOptions): Promise<U | undefined>;
}

/**
 * Sets up login and roles.
 * @example
 * const auth = createAuth({ users: htpasswdUsers({ file: '/etc/shop/passwd' }), loginUrl: '/login.cgi' });
 * const login = await auth.open(session);
 * const user = await login.guard();
 */
export function createAuth<U extends User = User>(options: AuthOptions<U>): Auth<U> {
  const settings = resolveSettings(options);
  const opened = new WeakMap<AnySession, Promise<Login<U>>>();

  return {
    async open(given) {
      const session = asSession(given);
      let login = opened.get(session);
      if (!login) {
        login = recall(session, settings).then((identity) => new Login(session, settings, identity));
        opened.set(session, login);
        login.catch(() => opened.delete(session));
      }
      return login;
    },
    async findUser(name, findOptions = {}) {
      checkOptions('findUser()', findOptions, { realm: 'string' });
      if (typeof name !== 'string') throw new TypeError("findUser() takes a user's name");
      const realm = realmNamed(settings, findOptions.realm);
      const stored = await realm.find(name);
      return stored && realm.present(stored);
    },
  };
}
