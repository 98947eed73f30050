// The file for cgi-bin. It outlives the release that wrote it, so it relies only on dist/cli.js and on `HAND_OVER`.
import { dirname } from 'node:path';
import { quoteForShell as quote } from '../../programs/built-file';
import type { RecorderSettings } from '../../recorder/settings';

const MARK = '# Written by cgi-simple record';

/** In format 1 it is followed by the settings as JSON, `--`, the script's command, and the server's arguments. */
export const HAND_OVER = '--from-wrapper-1';

export interface WrapperSettings extends RecorderSettings {
  /** How many words the script's command has. */
  words: number;
}

interface Wrapper {
  script: string;
  command: string[];
  node: string;
  cli: string;
  settings: RecorderSettings;
}

export const isWrapper = (text: string): boolean => text.startsWith(`#!/bin/sh\n${MARK}`);

export function wrapperFile({ script, command, node, cli, settings }: Wrapper): string {
  return `#!/bin/sh
${MARK}, format 1. Write it again after moving the script or Node.
node=${quote(node)}
cli=${quote(cli)}
settings=${quote(JSON.stringify({ ...settings, words: command.length } satisfies WrapperSettings))}

cd ${quote(dirname(script))} || exit
export SCRIPT_FILENAME=${quote(script)}
set -- ${command.map(quote).join(' ')} "$@"

[ -n "$REQUEST_METHOD" ] || exec "$@"
if [ ! -x "$node" ] || [ ! -r "$cli" ]; then
  echo "cgi-simple: not recorded: $node or $cli is gone" >&2
  exec "$@"
fi
exec "$node" "$cli" record ${HAND_OVER} "$settings" -- "$@"
`;
}
