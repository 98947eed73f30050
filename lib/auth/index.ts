export type { AccessRule, AccessRules, Roles } from './access';
export { type Auth, createAuth } from './auth';
export type { GuardOptions, Login, LoginResult, ProtectOptions, RealmOptions } from './login';
export {
  type HashOptions,
  hashPassword,
  needsRehash,
  type RehashOptions,
  type VerifyOptions,
  verifyPassword,
} from './password';
export type { AuthOptions } from './settings';
export type { ThrottleOptions } from './throttle';
export { htpasswdUsers, type HtpasswdUsersOptions } from './users/htpasswd';
export { listUsers } from './users/list';
export type { StoredUser, User, UserSource } from './users/source';
export { type SqlUser, sqlUsers, type SqlUsersOptions } from './users/sql';
