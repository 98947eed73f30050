import { formatCookiePair } from '../../codec/cookie-header';
import { checkOptions } from '../../codec/options';
import { MAX_COOKIE_BYTES } from '../../response/cookie';
import { SessionError } from '../errors';
import { type SessionStore, type StoredSession, unlessExpired } from '../store';
import { seal, sealedLength, unseal } from './seal';

export interface CookieStoreOptions {
  /** Random texts of at least 32 characters. The first seals, and any of them opens. */
  secrets: readonly string[];
}

/** The session of one request's cookie, as a store of its own. */
export class OpenCookie implements SessionStore {
  readonly #name: string;
  readonly #secrets: readonly string[];
  #id: string | undefined;
  #stored: StoredSession | undefined;
  #changed = false;

  constructor(secrets: readonly string[], name: string) {
    this.#name = name;
    this.#secrets = secrets;
  }

  /** Takes on the session in a cookie's value, and gives its id. Undefined if no secret opens it. */
  unseal(text: string): string | undefined {
    for (const secret of this.#secrets) {
      const found = unseal(secret, this.#name, text);
      if (!found) continue;
      [this.#id, this.#stored, this.#changed] = [found.id, found.stored, secret !== this.#secrets[0]];
      return found.id;
    }
    return undefined;
  }

  /** The cookie's new value; undefined if the browser's will do. */
  changedText(): string | undefined {
    return this.#changed && this.#stored ? seal(this.#secrets[0]!, this.#name, this.#id!, this.#stored) : undefined;
  }

  checkSize(stored: StoredSession): void {
    const size = formatCookiePair(this.#name, []).length - 1 + sealedLength(stored);
    // The times in a session vary in length, and a mere visit must not overfill the cookie.
    if (size + 16 > MAX_COOKIE_BYTES) {
      const message = `The session would need a cookie of ${size + 16} bytes, and browsers keep ${MAX_COOKIE_BYTES}`;
      throw new SessionError('TOO_LARGE', `${message}. Keep less in it, or use another store`);
    }
  }

  read(id: string): StoredSession | undefined {
    return id === this.#id ? unlessExpired(this.#stored) : undefined;
  }

  write(id: string, next: StoredSession): boolean {
    [this.#id, this.#stored, this.#changed] = [id, next, true];
    return true;
  }

  remove(id: string): boolean {
    if (id === this.#id) this.#stored = undefined;
    return true;
  }

  list(): string[] {
    return this.#stored ? [this.#id!] : [];
  }

  prune(): number {
    return 0;
  }
}

/** What `cookieStore` gives. It is for the option `store`, and has no methods to call. */
export class CookieStore {
  readonly #secrets: readonly string[];

  /** @internal */
  constructor(secrets: readonly string[]) {
    this.#secrets = secrets;
  }

  /** @internal */
  open(name: string): OpenCookie {
    return new OpenCookie(this.#secrets, name);
  }
}

/**
 * Keeps each session in its cookie, encrypted and authenticated. The server holds nothing, so it cannot merge
 * parallel requests or take back an old copy of the cookie.
 * @example const store = cookieStore({ secrets: [process.env.SESSION_SECRET!] });
 */
export function cookieStore(options: CookieStoreOptions): CookieStore {
  checkOptions('cookieStore()', options, { secrets: 'object' });
  const secrets: unknown[] = Array.isArray(options.secrets) ? [...(options.secrets as unknown[])] : [];
  if (secrets.length === 0 || !secrets.every((secret) => typeof secret === 'string' && secret.length >= 32)) {
    throw new TypeError(
      'cookieStore() needs a list of secrets, each of 32 characters or more: try openssl rand -hex 32',
    );
  }
  return new CookieStore(secrets as string[]);
}
