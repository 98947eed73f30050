import { chmodSync, existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { printable } from '../../../lib/codec/printable';
import { writeAll } from '../../../lib/system/descriptors';
import { replaceFile } from '../../../lib/system/replace-file';
import { installedFolder } from '../../programs/installed';
import { commandFor } from '../../programs/start';
import { refuseServed } from '../../recorder/file';
import { RECORDER_FLAGS, RECORDER_HELP, recorderSettings } from '../../recorder/settings';
import { type Command, UsageError } from '../../terminal/command';
import { relay } from './relay';
import { HAND_OVER, isWrapper, wrapperFile, type WrapperSettings } from './wrapper';

const help = `Usage: cgi-simple record SCRIPT --to FILE --output WRAPPER [OPTIONS]

Writes WRAPPER, a shell script for cgi-bin. The wrapper runs SCRIPT, which can be
any CGI program, and appends each request and response to FILE. Later you can
send the requests again with cgi-simple replay.

FILE will hold passwords and cookies. Put it in a folder that the web server's
user can write to, and that visitors cannot reach.

Options:
      --to FILE            The recording
  -o, --output WRAPPER     The file to write
${RECORDER_HELP}

Examples:
  cgi-simple record login.pl --to /var/lib/shop/shop.jsonl -o login.cgi --omit-field password
  mv shop.cgi shop.real.cgi
  cgi-simple record shop.real.cgi --to /var/lib/shop/shop.jsonl --output shop.cgi
`;

const OPTIONS = { ...RECORDER_FLAGS, to: { type: 'string' }, output: { type: 'string', short: 'o' } } as const;

/** Prefers the script's own copy of the package, if that can record: a copy that npx fetched may be deleted. */
function findCli(script: string): string {
  const own = installedFolder('cgi-simple', script);
  const canRecord = own && !(require(join(own, 'package.json')) as { version: string }).version.startsWith('0.1.');
  return canRecord ? join(own, 'dist/cli.js') : require.main!.filename;
}

function run(args: string[]): number | Promise<number> {
  if (args[0] === HAND_OVER) return relay(JSON.parse(args[1]!) as WrapperSettings, args.slice(3));
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  if (positionals.length !== 1 || !values.to || !values.output) {
    throw new UsageError('give one script, --to FILE and --output WRAPPER');
  }
  const [script, output] = [resolve(positionals[0]!), resolve(values.output)];
  const settings = recorderSettings(values.to, values);
  if (!statSync(script).isFile()) throw new Error(`${positionals[0]}: not a file`);
  if (isWrapper(readFileSync(script, 'latin1')))
    throw new Error(`${positionals[0]} is a wrapper already; give the script that it runs`);
  if (existsSync(output) && !isWrapper(readFileSync(output, 'latin1'))) {
    throw new Error(`${values.output} exists and is not a wrapper; rename the script first, or name another --output`);
  }
  refuseServed(settings.file, [dirname(output)]);
  if (!statSync(dirname(settings.file)).isDirectory()) throw new Error(`${dirname(values.to)}: not a folder`);

  const text = wrapperFile({
    script,
    command: commandFor(script),
    node: process.execPath,
    cli: findCli(script),
    settings,
  });
  replaceFile(output, (fd) => writeAll(fd, Buffer.from(text)), 0o755);
  chmodSync(output, 0o755);
  console.log(printable(`Wrote ${values.output}, which records to ${values.to}`));
  return 0;
}

export const command: Command = { help, run };
