import { errorCode, refusal } from '../../errors';
import { closeUploads, type SentFile } from '../../request/form';
import type { Upload } from '../../request/upload';
import { STATE, type State } from '../state';
import { ParameterMethods } from './parameters';

const filesOf = (state: State): SentFile[] => state.form.files ?? [];

/** Fields come first, so that a client can't stand in for another input by what it names its file. */
function findFile(state: State, name: string | undefined): SentFile | undefined {
  const files = filesOf(state);
  return files.findLast((file) => file.field === name) ?? files.findLast((file) => file.filename === name);
}

/** The methods of Query for uploaded files. */
export class UploadMethods extends ParameterMethods {
  /** The names of the uploaded files. */
  upload(): string[];
  /** The upload with this field or file name. Of several, the last. */
  upload(name: string | undefined): Upload | undefined;
  /** Saves an upload. On failure it gives false and sets `cgiError()`. */
  upload(name: string | undefined, path: string): boolean;
  upload(...args: [name?: string, path?: string]): string[] | Upload | boolean | undefined {
    if (args.length === 0) return this.uploads().map((upload) => upload.filename);
    const state = this[STATE];
    const [name, path] = args;
    const upload = findFile(state, name)?.upload;
    if (args.length === 1) return upload;
    if (typeof path !== 'string') throw new TypeError('upload() needs a path to save to');
    if (upload === undefined) {
      state.report(state.form.error ?? refusal('UPLOAD_NOT_SAVED', 'there is no upload of that name to save'));
      return false;
    }
    try {
      upload.saveTo(path);
      return true;
    } catch (error) {
      if (!(error instanceof Error && 'syscall' in error)) throw error;
      state.report(refusal('UPLOAD_NOT_SAVED', `cannot save the upload (${errorCode(error)})`, error));
      return false;
    }
  }

  /** All the uploads in order, or those of one field. */
  uploads(field?: string): Upload[] {
    return filesOf(this[STATE]).flatMap((file) =>
      field === undefined || file.field === field ? (file.upload ?? []) : [],
    );
  }

  /** The names of the files that were sent, even with uploads off. */
  uploadInfo(): string[];
  /** A file's size in bytes. */
  uploadInfo(name: string | undefined, what?: 'size'): number | undefined;
  /** The media type that the client claims for a file. */
  uploadInfo(name: string | undefined, what: 'mime'): string | undefined;
  uploadInfo(...args: [name?: string, what?: string]): string[] | number | string | undefined {
    if (args.length === 0) return filesOf(this[STATE]).map((file) => file.filename);
    const [name, what = 'size'] = args;
    if (!/^(size|mime)$/i.test(what)) throw new TypeError(`uploadInfo() gives 'size' or 'mime'`);
    return findFile(this[STATE], name)?.[/mime/i.test(what) ? 'type' : 'size'];
  }

  /** The names of the fields that hold files. */
  uploadFieldnames(): string[] {
    return [...new Set(filesOf(this[STATE]).map((file) => file.field))];
  }

  /** Closes the uploads. A CGI script's end and the hosts do it for you. */
  [Symbol.dispose](): void {
    if (this[STATE].ownsUploads) closeUploads(this[STATE].form);
  }
}
