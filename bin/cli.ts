#!/usr/bin/env node
import { version } from '../package.json';
import { type Command, complain, describeError, isUsageError, outputFailed, UsageError } from './terminal/command';

/** Each subcommand is loaded only when it is run. */
const COMMANDS: Record<string, [summary: string, load: () => Promise<{ command: Command }>]> = {
  init: ['Set up a small TypeScript site in this folder', () => import('./commands/init/index.js')],
  build: ['Make each script one file for cgi-bin', () => import('./commands/build/index.js')],
  serve: ["Run a folder's scripts as CGI on a development server", () => import('./commands/serve/index.js')],
  run: ['Send one request to a CGI program, and show its response', () => import('./commands/run/index.js')],
  log: ['Show, filter, export and total form logs', () => import('./commands/log/index.js')],
  record: ["Write a cgi-bin file that records a program's traffic", () => import('./commands/record/index.js')],
  replay: ['Send recorded requests or forms to a script or a URL', () => import('./commands/replay/index.js')],
  check: ['List what you must change to port a Perl script', () => import('./commands/check/index.js')],
  resident: ['Write a cgi-bin file that keeps a script running', () => import('./commands/resident/index.js')],
  sessions: ['List, show and prune stored sessions', () => import('./commands/sessions.js')],
  passwd: ['Add or change a user in a password file', () => import('./commands/passwd/index.js')],
};

const HELP = `Usage: cgi-simple COMMAND [OPTIONS]

Commands:
${Object.entries(COMMANDS)
  .map(([name, [summary]]) => `  ${name.padEnd(10)}${summary}`)
  .join('\n')}

Options:
  -h, --help     Show this help, or a command's options and examples
  -V, --version  Show the version

Examples:
  cgi-simple build src/order.ts --out-dir www
  cgi-simple serve cgi-bin
  cgi-simple run order.cgi name=Kim label=@logo.png
  cgi-simple log orders.log --sum total
  cgi-simple replay orders.log order.pl --compare order.cgi

Exit status: 0 for success, 1 for a failure, 2 for a mistake in the command line.
`;

function show(text: string): number {
  process.stdout.write(text);
  return 0;
}

async function main([name, ...args]: string[]): Promise<number> {
  if (name === 'help' && args.length > 0) return main([args[0]!, '--help']);
  if (name === '--help' || name === '-h' || name === 'help') return show(HELP);
  if (name === '--version' || name === '-V') return show(`${version}\n`);
  if (name === undefined) {
    process.stderr.write(HELP);
    return 2;
  }
  if (!Object.hasOwn(COMMANDS, name)) throw new UsageError(`there is no command "${name}"`);
  const { command } = await COMMANDS[name]![1]();
  const flags = args.includes('--') ? args.slice(0, args.indexOf('--')) : args;
  if (flags.includes('--version')) return main(['--version']);
  return flags.includes('--help') || flags.includes('-h') ? show(command.help) : command.run(args);
}

process.stdout.on('error', outputFailed);

// With `2>&1 | head` there is nowhere left to complain.
process.stderr.on('error', () => {});

const args = process.argv.slice(2);
main(args).then(
  (status) => (process.exitCode = status),
  (error: unknown) => {
    const topic = Object.hasOwn(COMMANDS, args[0] ?? '') ? `${args[0]} ` : '';
    complain(describeError(error) + (isUsageError(error) ? ` (see cgi-simple ${topic}--help)` : ''));
    process.exitCode = isUsageError(error) ? 2 : 1;
  },
);
