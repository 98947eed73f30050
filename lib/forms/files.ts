// Takes a form's files from one request to the next.
import type { Field, Group } from './fields';
import { type KeptFiles, parseReference } from './kept-files';
import { locateField } from './paths';
import { type ChosenFile, isFile, KEPT, type Sent, type SentValue } from './submission';

/** What a stored form holds in place of a field that it may not hold: its files, or for a secret, none. */
export type Omitted = [field: string, files: { name: string; reference?: string | undefined }[]][];

/**
 * bindForm() leaves a function under this symbol in the Query, which keeps the form's files for `failedForms`. That
 * has the symbol by its name, so that neither layer loads the other.
 */
export const KEEP_FILES = 'cgi-simple.keepFiles';
export type KeepFiles = (errors: Readonly<Record<string, unknown>>) => Omitted;

/** A field of which the schema says nothing may be anything. */
const takesFiles = ({ kinds, choices, holdsValues }: Field): boolean =>
  kinds.includes('file') || (holdsValues && kinds.length === 0 && choices.size === 0);

/** Puts the files that the page referred to among the values of their fields. A new file replaces a single old one. */
export function addKeptFiles(sent: Sent, shape: Group, kept: KeptFiles | undefined, withBytes: boolean): void {
  // One file, named many times over, must not fill the memory.
  const secrets = new Set<string>();
  for (const [key, references] of [...sent].filter(([each]) => each.startsWith(KEPT))) {
    const name = key.slice(KEPT.length);
    const field = locateField(shape, name)?.at(-1)!.field;
    const fresh = (sent.get(name) ?? []).filter((value) => value !== '');
    if (!field || !takesFiles(field) || (!field.isList && fresh.length > 0)) continue;
    const files = references.flatMap((reference): ChosenFile | [] => {
      if (isFile(reference) || reference === '') return [];
      const { secret, name: fileName } = parseReference(reference);
      if (!kept || secrets.has(secret)) return { name: fileName };
      secrets.add(secret);
      return kept.open(reference, withBytes);
    });
    sent.set(name, [...files, ...fresh]);
  }
}

/** Puts back what a stored form left out, as far as that can be done. */
export function addOmitted(sent: Sent, omitted: Omitted, kept: KeptFiles | undefined): void {
  for (const [field, files] of omitted) {
    const reopened = files.map(({ name, reference }) => (kept && reference ? kept.open(reference, false) : { name }));
    sent.set(field, reopened);
  }
}

/** The files to offer again, which are kept now if they can be. A file with an error must be replaced. */
export function filesToCarry(values: SentValue[], isRefused: boolean, kept: KeptFiles | undefined): ChosenFile[] {
  const files = isRefused ? [] : values.filter(isFile).filter((file) => !file.isRefused);
  for (const file of files) {
    if (kept && file.upload) file.reference = kept.keep(file.upload);
    file.upload = undefined;
  }
  return files;
}
