// Node passes a program's variables and arguments as UTF-8. Any other bytes have to go by way of a shell.
import { isUtf8 } from 'node:buffer';

const isText = (bytes: string): boolean => isUtf8(Buffer.from(bytes, 'latin1'));

/** Sets `$_v`. The dot saves a last line break from the shell. */
function assignment(bytes: string): string {
  const octal = bytes.replace(/[^a-z\d]/gi, (byte) => `\\${byte.charCodeAt(0).toString(8).padStart(3, '0')}`);
  return `_v=$(printf '${octal}.'); _v=\${_v%.}`;
}

/**
 * What to put before a command so that it gets these variables, and these further arguments, exactly. The strings hold
 * one byte in each character. With no arguments, and variables that are all UTF-8, that is nothing.
 */
export function exactBytes(variables: Record<string, string>, args: string[] = []): string[] {
  const lines = [
    ...Object.entries(variables)
      .filter(([name, value]) => /^[a-z_]\w*$/i.test(name) && !isText(value))
      .map(([name, value]) => `${assignment(value)}; export ${name}="$_v"`),
    ...args.map((value) => `${assignment(value)}; set -- "$@" "$_v"`),
  ];
  return lines.length === 0 ? [] : ['/bin/sh', '-c', `${lines.join('\n')}\nexec "$@"`, 'sh'];
}

/** Text as its UTF-8, with one byte in each character. */
export const asBytes = (text: string): string => Buffer.from(text).toString('latin1');
