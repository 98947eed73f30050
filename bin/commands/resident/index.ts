import { createHash } from 'node:crypto';
import { chmodSync, existsSync, readFileSync, statSync } from 'node:fs';
import { delimiter, dirname, join, parse, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { printable } from '../../../lib/codec/printable';
import { writeAll } from '../../../lib/system/descriptors';
import { replaceFile } from '../../../lib/system/replace-file';
import { bridgeFile, directFile, MARK, starterFile } from './files';
import { checkRunDir, makePrivateFolder, userId } from './folder';
import { type Command, UsageError, wholeNumber } from '../../terminal/command';
import { holdsResidentStart, programOfLauncher } from '../../programs/built-file';
import { installedFolder } from '../../programs/installed';
import { companion, nodeFlagsFor, startOf } from '../../programs/start';

const help = `Usage: cgi-simple resident SCRIPT [OPTIONS]

Keeps SCRIPT running between requests, so that it answers faster. This command writes a
small file for cgi-bin, which passes each request to SCRIPT through the program cgi-fcgi
(Debian: libfcgi-bin). SCRIPT starts at the first request, stops when it is idle, and
restarts when you change it. It must call handle() from cgi-simple/host. It may be
JavaScript, TypeScript, or a file that build wrote.

Options:
  -o, --output FILE    The file to write (default: SCRIPT with the extension .cgi)
      --idle SECS      End the script after this long without a request (default 300)
      --bridge PATH    The cgi-fcgi program (default: the one on PATH)
      --run-dir DIR    Where the socket's private folder is made (default /tmp)
      --direct         Run cgi-fcgi without a shell, which saves time. This needs a
                       --run-dir that other users can't write to, and refuses chunked bodies
      --user NAME      With --direct, the user who runs CGI scripts (default: you)

Examples:
  cgi-simple resident shop.ts
  cgi-simple resident /srv/shop/shop.js --output /usr/lib/cgi-bin/shop.cgi --idle 900
  sudo cgi-simple resident shop.js --direct --run-dir /var/lib/shop --user www-data
`;

function findBridge(given: string | undefined): string {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/bin', '/usr/local/bin'];
  const found = (given ? [given] : folders.map((folder) => join(folder, 'cgi-fcgi'))).find((file) => existsSync(file));
  if (found === undefined) throw new Error(`${given ?? 'cgi-fcgi'} is not installed; on Debian it is in libfcgi-bin`);
  return resolve(found);
}

function commandsFor(script: string): { plain: string[]; resident: string[] } {
  // A standalone program is binary, or is started by a launcher. It holds its own copy of resident-start.js.
  if (startOf(script).includes('\0') || programOfLauncher(startOf(script))) return { plain: [], resident: [] };
  // Prefer the script's own copy of the package: a copy that npx fetched may be deleted.
  const own = installedFolder('cgi-simple', script);
  const dist = own && join(own, 'dist');
  const plain = [process.execPath, ...nodeFlagsFor(script, dist)];
  if (holdsResidentStart(readFileSync(script, 'utf8'))) return { plain, resident: plain };
  return { plain, resident: [...plain, '--require', companion('resident-start.js', dist)] };
}

function writeProgram(file: string, text: string): void {
  replaceFile(file, (fd) => writeAll(fd, Buffer.from(text)));
  chmodSync(file, 0o755);
}

function run(args: string[]): number {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: {
      output: { type: 'string', short: 'o' },
      idle: { type: 'string', default: '300' },
      bridge: { type: 'string' },
      direct: { type: 'boolean' },
      user: { type: 'string' },
      'run-dir': { type: 'string', default: '/tmp' },
    },
  });
  if (positionals.length !== 1) throw new UsageError('resident takes one script');
  if (values.user !== undefined && !values.direct) throw new UsageError('--user needs --direct');
  const idle = wholeNumber('--idle', values.idle, 1);
  const script = resolve(positionals[0]!);
  if (!statSync(script).isFile()) throw new Error(`${positionals[0]}: not a file`);
  const output = resolve(values.output ?? join(dirname(script), `${parse(script).name}.cgi`));
  if (existsSync(output) && !startOf(output).includes(MARK)) {
    throw new Error(`${output} exists and is not a file that this command wrote; name another with --output`);
  }

  const commands = commandsFor(script);
  // Other settings give another socket, so the process that runs with the old ones is left to go idle.
  const id = createHash('sha256')
    .update(JSON.stringify([output, script, commands.plain, idle]))
    .digest('hex')
    .slice(0, 16);
  const folder = resolve(values['run-dir'], `cgi-simple-${id}`);
  // cgi-fcgi takes a colon for a TCP address, and a socket's path has room for about 100 bytes.
  if (folder.includes(':') || Buffer.byteLength(folder) > 80)
    throw new UsageError('--run-dir must be a short path with no colon');

  const bridge = { script, output, folder, idle, ...commands, bridge: findBridge(values.bridge) };
  if (values.direct) {
    if (/\s/.test(folder + bridge.bridge))
      throw new UsageError('with --direct, --run-dir and --bridge cannot contain spaces');
    checkRunDir(dirname(folder), script);
    makePrivateFolder(folder, values.user === undefined ? process.getuid!() : userId(values.user));
    writeProgram(`${folder}.start`, starterFile(bridge));
  }
  writeProgram(output, values.direct ? directFile(bridge) : bridgeFile(bridge));
  console.log(printable(`Wrote ${output}`));
  return 0;
}

export const command: Command = { help, run };
