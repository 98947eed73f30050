// A recording keeps none of the web server's own variables, so a script that shows one answers differently.
import { readFileSync, statSync } from 'node:fs';
import { isRequestVariable } from '../../../lib/request/variables';

/** Those that Apache sets and we don't, also as CGI.pm's methods; and any that Perl reads by name. */
const READ =
  /\b(SERVER_(?:ADMIN|SIGNATURE|ADDR|SOFTWARE)|(?:CONTEXT_)?DOCUMENT_ROOT|REMOTE_HOST|PATH_TRANSLATED|SCRIPT_UR[IL])\b|\$ENV\{\s*['"]?(\w+)/g;

const LARGEST_SOURCE = 16 * 1024 * 1024;

/** Advice for a script that doesn't answer as it was recorded. `given` has the names of --env. */
export function variableHint(script: string, given: string[]): string | undefined {
  const stats = statSync(script);
  if (!stats.isFile() || stats.size > LARGEST_SOURCE) return undefined;
  const source = readFileSync(script, 'latin1').replace(
    /\b(?:server_software|remote_host|path_translated)\b/g,
    (name) => name.toUpperCase(),
  );
  const read = Array.from(
    source.matchAll(READ),
    ([, known, other]) => known ?? (isRequestVariable(other!) ? [] : other!),
  ).flat();
  const names = [...new Set(read)].filter(
    (name) => !given.includes(name) && (isRequestVariable(name) || process.env[name] === undefined),
  );
  if (names.length === 0) return undefined;
  return `${script} reads ${names.slice(0, 8).join(', ')}, which its web server may have set. Give the server's value with -e ${names[0]}=VALUE.`;
}
