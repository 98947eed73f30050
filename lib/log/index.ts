export { FormLogError, type FormLogErrorCode } from './errors';
export type { FormLogOptions } from './options';
export { type FormLogReader, readFormLog, streamFormLog } from './read';
