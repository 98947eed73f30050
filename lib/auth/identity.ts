// How a session remembers who is logged in.
import { digest } from '../flow/secrets';
import { logError } from '../query/hooks';
import {
  isReadOnly,
  queryOf,
  reservedValue,
  type ReservedValue,
  revokeLogin,
  type Session,
  storeLogin,
} from '../session/extension';
import { isActive, type Realm } from './realm';
import { realmNamed, type Settings } from './settings';
import type { StoredUser, User } from './users/source';

export interface Identity<U extends User> {
  realm: Realm<U>;
  user: U;
}

/** `stamp` changes with the password, which thereby ends the user's other sessions. */
interface Remembered {
  realm: string;
  name: string;
  stamp: string;
}

/** The stamp of a user whom only the web server vouches for. No password has it. */
const REMOTE = 'remote';

const loginOf = (session: Session): ReservedValue<Remembered> => reservedValue(session, 'auth.user');

/** The letter keeps Perl from taking it for a number. */
const stampOf = ({ passwordHash }: StoredUser): string =>
  `p${digest('sha256', passwordHash ?? '').toString('hex', 0, 6)}`;

const ownerOf = ({ realm, name }: Remembered): string => JSON.stringify([realm, name]);

export async function remember<U extends User>(
  session: Session,
  realm: Realm<U>,
  stored: StoredUser<U>,
  stamp: string = stampOf(stored),
): Promise<Identity<U>> {
  const [before, after] = [loginOf(session).get(), { realm: realm.name, name: stored.name, stamp }];
  await storeLogin(session, {
    owner: ownerOf(after),
    previousOwner: before && ownerOf(before),
    apply: () => loginOf(session).set(after),
  });
  return { realm, user: realm.present(stored) };
}

async function fromSession<U extends User>(session: Session, settings: Settings<U>): Promise<Identity<U> | undefined> {
  const known = loginOf(session).get();
  // Another script of the site may have other realms, or rely on the web server. Its login is left alone.
  const realm = settings.realms.find(({ name }) => name === known?.realm);
  if (!known || !realm || known.stamp === REMOTE) return undefined;
  const stored = await realm.find(known.name);
  const isSame = stored?.name === known.name && stampOf(stored) === known.stamp;
  if (isSame && isActive(stored)) return { realm, user: realm.present(stored) };
  if (!isReadOnly(session)) await revokeLogin(session);
  return undefined;
}

async function fromServer<U extends User>(session: Session, settings: Settings<U>): Promise<Identity<U> | undefined> {
  const q = queryOf(session);
  const name = q.remoteUser();
  if (!name) return undefined;
  // nginx copies REMOTE_USER from the Authorization header even where it checks no password.
  if (!q.authType()) {
    const fix = 'With nginx, put "fastcgi_param AUTH_TYPE Basic;" beside auth_basic';
    logError(
      q,
      `cgi-simple: REMOTE_USER was ignored: AUTH_TYPE is not set, so the server may not have checked the password. ${fix}`,
    );
    return undefined;
  }
  const realm = realmNamed(settings, undefined);
  const stored = await realm.find(name);
  if (!stored || !isActive(stored)) return undefined;
  const known = loginOf(session).get();
  const isKnown = known?.realm === realm.name && known.name === stored.name;
  if (isKnown || isReadOnly(session)) return { realm, user: realm.present(stored) };
  return remember(session, realm, stored, REMOTE);
}

/** The session is the other application's, so nothing is noted in it, and its logout counts at once. */
async function fromValue<U extends User>(session: Session, settings: Settings<U>): Promise<Identity<U> | undefined> {
  const name = await settings.nameFrom!(session);
  if (!name) return undefined;
  // Perl writes a name of digits as a number.
  if (typeof name !== 'string' && typeof name !== 'number') {
    throw new TypeError("The option nameFrom must return a user's name, or undefined if nobody is logged in");
  }
  const realm = realmNamed(settings, undefined);
  const stored = await realm.find(String(name));
  return stored && isActive(stored) ? { realm, user: realm.present(stored) } : undefined;
}

/** Asks the user's source at each request, so that a change there counts at once. */
export function recall<U extends User>(session: Session, settings: Settings<U>): Promise<Identity<U> | undefined> {
  return (settings.remoteUser ? fromServer : settings.nameFrom ? fromValue : fromSession)(session, settings);
}
