export { type HashOptions, hashPassword, needsRehash, type VerifyOptions, verifyPassword } from './password';
export { htpasswdUsers, type HtpasswdUsersOptions } from './users/htpasswd';
export { listUsers } from './users/list';
export type { StoredUser, User, UserSource } from './users/source';
