// Some validators quote what they were given, and a message goes into pages and sessions.
import { isSecretName } from '../codec/secret-names';
import { type SentEntry, walk } from './entries';
import { type Group, isWriteOnly } from './fields';
import { locateField } from './paths';

export function withoutSecrets(errors: [string, string][], shape: Group, sent: SentEntry): [string, string][] {
  if (!errors.some(([, message]) => message.includes('"'))) return errors;
  const isSecret = (name: string): boolean => {
    const steps = locateField(shape, name);
    return steps !== undefined && (isSecretName(name) || isWriteOnly(steps.at(-1)!.field));
  };
  // Secrets and messages are both cut at their quotation marks, so that one look-up finds a piece among any number.
  const pieces = new Set<string>();
  for (const [name, { values }] of walk(sent)) {
    for (const value of values.length > 0 && isSecret(name) ? values : []) {
      if (typeof value !== 'string') continue;
      for (const piece of `${value}"${JSON.stringify(value)}`.split('"')) pieces.add(piece);
    }
  }
  return errors.map(([name, message]) => {
    // The schema may have trimmed the secret, or changed its case.
    const own = isSecret(name) ? message.replace(/\b(received|was) ".*"/is, '$1 "…"') : message;
    const blanked = own.replace(/(?<=")[^"]+(?=")/g, (piece) => (pieces.has(piece) ? '…' : piece));
    return [name, blanked.replace(/…("…)+/g, '…')];
  });
}
