export { SessionError, type SessionErrorCode } from './errors';
export type { Json } from './json';
export type { Session, SessionData } from './session';
export { createSessions, type Sessions } from './sessions';
export type { SessionCookieOptions, SessionsOptions } from './settings';
export type { SessionStore, StoredSession } from './store';
export { cookieStore, type CookieStore, type CookieStoreOptions } from './stores/cookie';
export { fileStore, type FileStoreOptions } from './stores/file';
export { memoryStore } from './stores/memory';
