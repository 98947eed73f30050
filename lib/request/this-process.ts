import { readFileSync } from 'node:fs';
import { decodeFile } from '../codec/charset';
import { argumentsToQuery, typedLinesToQuery } from '../codec/command-line';
import { decodeVariable } from '../codec/variable';
import { writeAll } from '../system/descriptors';
import { copyFields, type Form, tryUrlencoded } from './form';
import { RequestParser } from './parser';
import type { Settings } from './settings';
import { discardStdin, pumpStdin, readAllStdin } from './stdin';
import { startedByServer, type Variables } from './variables';

/** Node reads variables as UTF-8 and loses other bytes, such as a Latin-1 path. Linux still has them. */
function recoverBytes(name: string, charset: string | undefined): string | undefined {
  try {
    const entries = readFileSync('/proc/self/environ', 'latin1').split('\0');
    const entry = entries.find((text) => text.startsWith(`${name}=`));
    const bytes = Buffer.from(entry?.slice(name.length + 1) ?? '', 'latin1');
    if (bytes.toString() !== process.env[name]) return undefined;
    return decodeVariable(name, bytes, charset);
  } catch {
    return undefined;
  }
}

export function processVariables(charset?: string): Variables {
  const env = { ...process.env };
  for (const name in env) if (env[name]!.includes('\ufffd')) env[name] = recoverBytes(name, charset) ?? env[name];
  return env;
}

/** Standard input can be read only once, so every later Query of this process gets what the first one found. */
let fromStdin: Form | undefined;

function readStdinOnce(read: () => Form): Form {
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
export function readProcessRequest(env: Variables, settings: Settings, taken?: Buffer): Form {
  // Under a server the arguments are the client's: Apache and lighttpd make them from the query.
  if (!startedByServer(env) && settings.debug > 0) {
    const read = (): Form => tryUrlencoded(commandLineQuery(settings.debug, taken), settings);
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
