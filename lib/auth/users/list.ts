import type { StoredUser, User, UserSource } from './source';

/**
 * Users from a list in the script. It is read at each look-up, so a change to it counts at once.
 * @example listUsers([{ name: 'kim', passwordHash: '$scrypt$…', roles: ['admin'] }])
 */
export function listUsers<U extends User>(users: readonly StoredUser<U>[]): UserSource<U> {
  const names = new Set<string>();
  for (const user of users) {
    if (typeof user.name !== 'string' || user.name === '') throw new TypeError('Each user in the list needs a name');
    if (names.has(user.name)) throw new TypeError(`The list has two users named ${JSON.stringify(user.name)}`);
    if ('password' in user)
      throw new TypeError('Give each user a passwordHash, not a password. hashPassword() makes one');
    names.add(user.name);
  }
  return { find: (name) => users.find((user) => user.name === name) };
}
