// Node passes a program's variables and arguments as UTF-8. Any other bytes have to go by way of a shell.
import { isUtf8 } from 'node:buffer';
import { type ByteString, type ByteVariables, toBuffer } from '../client/byte-string';

/** Sets `$_v`. The dot saves a last line break from the shell. */
function assignment(bytes: ByteString): string {
  const octal = bytes.replace(/[^a-z\d]/gi, (byte) => `\\${byte.charCodeAt(0).toString(8).padStart(3, '0')}`);
  return `_v=$(printf '${octal}.'); _v=\${_v%.}`;
}

/**
 * What to put before a command so that it gets these variables, and these further arguments, exactly. With no
 * arguments, and variables that are all UTF-8, that is nothing.
 */
export function exactBytes(variables: ByteVariables, args: ByteString[] = []): string[] {
  const lines = [
    ...Object.entries(variables)
      .filter(([name, value]) => /^[a-z_]\w*$/i.test(name) && !isUtf8(toBuffer(value)))
      .map(([name, value]) => `${assignment(value)}; export ${name}="$_v"`),
    ...args.map((value) => `${assignment(value)}; set -- "$@" "$_v"`),
  ];
  return lines.length === 0 ? [] : ['/bin/sh', '-c', `${lines.join('\n')}\nexec "$@"`, 'sh'];
}
