export type { Attributes } from './attributes';
export { bindForm, type Form, type FormOptions } from './bind';
export type { Choice } from './controls';
export type { KeepFilesOptions } from './kept-files';
export type { FormMessages } from './messages';
export type { StandardSchema } from './standard-schema';
