import { readFileSync } from 'node:fs';
import { decodeFile } from '../codec/charset';
import { argumentsToQuery, typedLinesToQuery } from '../codec/command-line';
import { decodeVariable } from '../codec/variable';
import { writeAll } from '../system/descriptors';
import { isBun } from '../system/runtime';
import { copyFields, type ParsedRequest, tryUrlencoded } from './parsed-request';
import { RequestParser } from './parser';
import type { Settings } from './settings';
import { discardStdin, pumpStdin, readAllStdin } from './stdin';
import { isRequestVariable, startedByServer, type Variables } from './variables';

/** Each variable's values as the process got them, with one byte in each character. Only Linux keeps them. */
function originalVariables(): Map<string, string[]> {
  const variables = new Map<string, string[]>();
  try {
    for (const entry of readFileSync('/proc/self/environ', 'latin1').split('\0')) {
      const [name, value] = entry.split(/=(.*)/s, 2) as [string, string];
      variables.set(name, [...(variables.get(name) ?? []), value]);
    }
  } catch {
    // Then process.env is all that we have.
  }
  return variables;
}

export function processVariables(charset?: string): Variables {
  const env = { ...process.env };
  // fcgiwrap passes on the names that nginx repeats. The first counts, as for getenv(), but Bun takes the last.
  const mayRepeat = isBun && env.FCGI_ROLE !== undefined;
  let original: Map<string, string[]> | undefined;
  for (const name in env) {
    // Variables are read as UTF-8, which loses other bytes, such as those of a Latin-1 path.
    if (!(mayRepeat && isRequestVariable(name)) && !env[name]!.includes('\ufffd')) continue;
    const values = ((original ??= originalVariables()).get(name) ?? []).map((text) => Buffer.from(text, 'latin1'));
    // The script may have changed process.env.
    if (values.some((bytes) => bytes.toString() === env[name])) env[name] = decodeVariable(name, values[0]!, charset);
  }
  return env;
}

/** Standard input can be read only once, so every later Query of this process gets what the first one found. */
let fromStdin: ParsedRequest | undefined;

function readStdinOnce(read: () => ParsedRequest): ParsedRequest {
  fromStdin ??= read();
  return { ...fromStdin, fields: copyFields(fromStdin.fields) };
}

function commandLineQuery(debug: Settings['debug'], taken: Buffer = Buffer.alloc(0)): string {
  const args = process.argv.slice(2);
  if (debug < 2 || args.length > 0) return argumentsToQuery(args);
  writeAll(2, Buffer.from('(offline mode: enter name=value pairs on standard input, then Ctrl-D)\n'));
  return typedLinesToQuery(decodeFile(Buffer.concat([taken, readAllStdin()])));
}

/** Reads the request that started this process. `taken` holds bytes that were already read from standard input. */
export function readProcessRequest(env: Variables, settings: Settings, taken?: Buffer): ParsedRequest {
  // Under a server the arguments are the client's: Apache and lighttpd make them from the query.
  if (!startedByServer(env) && settings.debug > 0) {
    const read = (): ParsedRequest => tryUrlencoded(commandLineQuery(settings.debug, taken), settings);
    return settings.debug === 2 ? readStdinOnce(read) : read();
  }
  const parser = new RequestParser(env, settings, false);
  if (parser.wanted === 0 && parser.unread === 0 && !fromStdin) return parser.end();
  return readStdinOnce(() => {
    if (taken) parser.push(taken);
    pumpStdin(parser);
    if (parser.unread > 0) discardStdin(env, parser.unread);
    return parser.end();
  });
}
