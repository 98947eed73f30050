import { closeSync, realpathSync, statSync } from 'node:fs';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { parseArgs } from 'node:util';
import { printable } from '../../../lib/codec/printable';
import { listen } from '../../../lib/host/fastcgi/listen';
import { errorCode } from '../../../lib/errors';
import { endOnSignals } from '../../programs/supervisor';
import { createListener } from './listener';
import { openRecording, refuseServed } from '../../recorder/file';
import { RECORDER_FLAGS, RECORDER_HELP, recorderSettings } from '../../recorder/settings';
import { type Command, UsageError, wholeNumber } from '../../terminal/command';

const DEFAULT_PORT = 8080;

const help = `Usage: cgi-simple serve [DIR] [OPTIONS]

Runs the scripts in DIR (default: this folder) as real CGI, for development.
Scripts are .cgi, .js, .mjs, .cjs, .ts, .pl, .py, .rb and .sh files, and executables.
Pages, styles and images are sent as they are, and so is JavaScript in a folder named static.

Options:
  -p, --port PORT      Default ${DEFAULT_PORT}, or a free one if that is taken
      --host ADDRESS   Default 127.0.0.1
      --timeout SECS   Stop a script that prints nothing for this long; 0 for no limit (default 60)
      --record FILE    Record requests and responses in FILE, for cgi-simple replay

With --record:
${RECORDER_HELP}

Examples:
  cgi-simple serve cgi-bin
  cgi-simple serve cgi-bin --port 3000
  cgi-simple serve cgi-bin --record site.jsonl --omit-field password
`;

async function listenOn(server: Server, host: string, port: number | undefined): Promise<void> {
  try {
    await listen(server, { host, port: port ?? DEFAULT_PORT });
  } catch (error) {
    if (errorCode(error) !== 'EADDRINUSE') throw error;
    if (port !== undefined) throw new Error(`port ${port} is in use; choose another with --port`, { cause: error });
    await listen(server, { host, port: 0 });
  }
}

async function run(args: string[]): Promise<number> {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: {
      ...RECORDER_FLAGS,
      record: { type: 'string' },
      port: { type: 'string', short: 'p' },
      host: { type: 'string', default: '127.0.0.1' },
      timeout: { type: 'string', default: '60' },
    },
  });
  const [folder = '.', ...extra] = positionals;
  if (extra.length > 0) throw new UsageError('serve takes one folder');
  const port = values.port === undefined ? undefined : wholeNumber('--port', values.port, 0, 65_535);
  const timeout = wholeNumber('--timeout', values.timeout, 0, 86_400) * 1000;
  if (!statSync(folder).isDirectory()) throw new Error(`${folder}: not a folder`);

  const root = realpathSync(folder);
  const recorder = values.record === undefined ? undefined : recorderSettings(values.record, values);
  const stray = Object.keys(RECORDER_FLAGS).find((flag) => flag in values);
  if (!recorder && stray) throw new UsageError(`--${stray} needs --record`);
  if (recorder) {
    refuseServed(recorder.file, [root]);
    closeSync(openRecording(recorder.file));
  }

  const isLocal = /^(localhost|127\.[\d.]+|::1)$/.test(values.host);
  const server = createServer({ requestTimeout: 0 }, createListener({ root, timeout, isLocal, recorder }));
  endOnSignals();
  await listenOn(server, values.host, port);
  const host = values.host.includes(':') ? `[${values.host}]` : values.host;
  console.log(`Serving ${printable(folder)} at http://${host}:${(server.address() as AddressInfo).port}/`);
  if (recorder) console.log(`Recording to ${printable(values.record!)}`);
  if (!isLocal) console.error('Anyone who can reach this address can run these scripts.');
  return 0;
}

export const command: Command = { help, run };
