import { readTexts } from '../codec/options';
import { messageOf } from '../session/extension';
import { hashPassword, isUsablePassword, needsRehash, verifyPassword } from './password';
import { spellingsOf } from './spellings';
import type { StoredUser, User, UserSource } from './users/source';

interface PasswordPolicy {
  cost: number;
  clearText: boolean;
  upgradeHashes: boolean;
}

const MAX_NAME_LENGTH = 255;

/** Databases give flags as numbers too. Text such as `'0'` or `'N'` would pass for true. */
const FLAGS: unknown[] = [true, false, 1, 0, 1n, 0n, null, undefined];

export const isActive = (user: User): boolean => user.active === undefined || Boolean(user.active);

function checkUser(user: User): void {
  if (typeof user.name !== 'string' || user.name === '') {
    throw new TypeError("A user source's find() must return a user with a name, or undefined");
  }
  // A script gets a copy without the hash. That of an ORM's model would lack these, and hold the hash further in.
  const isInherited = (key: string): boolean => key in user && !Object.keys(user).includes(key);
  if (['name', 'roles', 'active'].some(isInherited)) {
    throw new TypeError("A user source's find() must return a plain object, such as { name, passwordHash, roles }");
  }
  if (!FLAGS.includes(user.active)) throw new TypeError("A user's field active must be true or false");
}

/** A named source of users, and the rules for asking it. */
export class Realm<U extends User> {
  readonly name: string;
  readonly #source: UserSource<U>;
  readonly #policy: PasswordPolicy;
  readonly #given = new WeakSet<U>();

  constructor(name: string, source: UserSource<U>, policy: PasswordPolicy) {
    // A list has a find() too.
    if (typeof source?.find !== 'function' || Array.isArray(source)) {
      throw new TypeError(
        'The users must come from listUsers(), htpasswdUsers(), sqlUsers() or an object with find(name)',
      );
    }
    this.name = name;
    this.#source = source;
    this.#policy = policy;
  }

  async find(name: string): Promise<StoredUser<U> | undefined> {
    if (name === '' || name.length > MAX_NAME_LENGTH || name.includes('\0')) return undefined;
    // A phone's keyboard adds a space after a word that it completes.
    for (const spelling of new Set([name, name.trim() || name].flatMap(spellingsOf))) {
      const stored = (await this.#source.find(spelling)) ?? undefined;
      if (stored === undefined) continue;
      checkUser(stored);
      return stored;
    }
    return undefined;
  }

  /** The user as a script sees it. */
  present(stored: StoredUser<U>): U {
    const user = { ...stored };
    delete user.passwordHash;
    this.#given.add(user);
    return user;
  }

  gave(user: U): boolean {
    return this.#given.has(user);
  }

  async hasRole(user: U, role: string): Promise<boolean> {
    if (this.#source.hasRole) return (await this.#source.hasRole(user, role)) === true;
    return readTexts("A user's roles", user.roles ?? []).includes(role);
  }

  /** Gives the user as they are now stored, if they are active and the password is theirs. */
  async check(
    typedName: string,
    stored: StoredUser<U> | undefined,
    password: string,
    log: (line: string) => void,
  ): Promise<StoredUser<U> | undefined> {
    // A directory server takes an empty password for an anonymous login, and says yes (RFC 4513 5.1.2).
    if (password === '' || !isUsablePassword(password)) return undefined;
    const admitted = stored && isActive(stored) ? stored : undefined;
    if (this.#source.checkPassword) {
      // A directory counts each wrong try, so a password that was typed composed gets no second one.
      for (const spelling of new Set([password, password.normalize()])) {
        if ((await this.#source.checkPassword(stored?.name ?? typedName, spelling)) === true) return admitted;
      }
      return undefined;
    }

    const { cost, clearText, upgradeHashes } = this.#policy;
    const old = stored?.passwordHash ?? '';
    // A missing or cheap hash is made up for by computing a new one, so that the time does not tell who exists.
    const [fits, fresh] = await Promise.all([
      verifyPassword(password, old, { clearText }),
      needsRehash(old, { cost }) ? hashPassword(password, { cost }) : undefined,
    ]);
    if (!fits || !admitted) return undefined;
    if (!fresh || !upgradeHashes || !this.#source.replaceHash || !needsRehash(old, { cost, password })) return admitted;

    try {
      await this.#source.replaceHash(admitted.name, old, fresh);
    } catch (error) {
      log(`cgi-simple: A password's hash was not upgraded: ${messageOf(error)}`);
    }
    // A parallel login, or a change of the password, may have stored another hash first.
    const latest = await this.find(admitted.name);
    const hash = latest?.passwordHash;
    return hash === fresh || hash === old || (await verifyPassword(password, hash)) ? latest : undefined;
  }
}
