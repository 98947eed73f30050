import { dirname } from 'node:path';
import { RESIDENT_VARIABLE } from '../../../lib/host/fastcgi/resident';
import { quoteForShell as quote } from '../../programs/built-file';

export const MARK = '# Written by cgi-simple resident';

interface Bridge {
  script: string;
  /** Where this file will lie. */
  output: string;
  /** The private folder for the socket. */
  folder: string;
  idle: number;
  /** What goes before the script to run it once: Node and its flags, or nothing for a standalone program. */
  plain: string[];
  /** The same, to keep it running. */
  resident: string[];
  bridge: string;
}

/** The shell script for cgi-bin. On the usual path it runs only the shell's built-in commands, and then the bridge. */
export function bridgeFile({ script, output, folder, idle, plain, resident, bridge }: Bridge): string {
  const run = (words: string[]): string => [...words.map(quote), '"$script"'].join(' ');
  return `#!/bin/sh
${MARK}, format 1. Write it again after moving the script or Node.
script=${quote(script)}
self=${quote(output)}
bridge=${quote(bridge)}
dir=${quote(folder)}

# The bridge runs this file again, with the listening socket as its input, to start the script.
if [ -n "$${RESIDENT_VARIABLE}" ]; then
  cd ${quote(dirname(script))} || exit
  exec ${run(resident)} >"\${${RESIDENT_VARIABLE}#*:}.log" 2>&1
fi

plain() {
  cd ${quote(dirname(script))} && exec ${run(plain)} "$@"
  exit
}
private() { [ -O "$dir" ] && [ ! -h "$dir" ]; }

# The command line needs no bridge, and the bridge can't pass a chunked body or one of 1 GB.
[ -n "$REQUEST_METHOD" ] || plain "$@"
case "$HTTP_TRANSFER_ENCODING:$CONTENT_LENGTH" in ?*: | *:??????????*) plain ;; esac

if ! private; then
  [ -e "$dir" ] && ! private && dir="$dir-$(id -u)"
  mkdir -m 700 "$dir" 2>/dev/null
  private || { echo "cgi-simple: cannot make $dir private; running as plain CGI" >&2; plain; }
fi

export ${RESIDENT_VARIABLE}="${idle}:$dir/socket"
# Of many first requests, one starts the script.
[ -S "$dir/socket" ] ||
  flock -o "$dir" sh -c '[ -S "$2" ] || exec "$1" -start -connect "$2" "$3"' - "$bridge" "$dir/socket" "$self" \\
    </dev/null >/dev/null 2>&1
exec "$bridge" -connect "$dir/socket" "$self"
`;
}

/** The file for cgi-bin with no shell in the way: cgi-fcgi reads it as its own arguments, and ignores any others. */
export function directFile({ folder, bridge }: Bridge): string {
  return `#!${bridge} -f
${MARK} --direct, format 1. Write it again after moving the script or Node.
-connect ${folder}/socket ${folder}.start
`;
}

/** What cgi-fcgi runs, with the listening socket as its input, when nothing answers a direct file. */
export function starterFile({ script, folder, idle, resident }: Bridge): string {
  return `#!/bin/sh
${MARK} --direct, format 1.
export ${RESIDENT_VARIABLE}=${quote(`${idle}:${folder}/socket`)}
cd ${quote(dirname(script))} || exit
exec ${[...resident, script].map(quote).join(' ')} >${quote(`${folder}/socket.log`)} 2>&1
`;
}
