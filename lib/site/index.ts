export { sitePath } from './home';
export { type LockOptions, updateFile, withLock } from './locks';
export { siteSettings } from './settings';
