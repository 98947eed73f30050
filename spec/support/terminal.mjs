import { cli } from './files.mjs';
import { run } from './processes.mjs';

const quote = (word) => `'${word.replaceAll("'", `'\\''`)}'`;

/** The command as a line for a shell. */
export const cliLine = (args) => [process.execPath, cli, ...args].map(quote).join(' ');

/** Runs the command on a pseudo-terminal, which needs script(1). `stdout` has both of its outputs, with LF. */
export async function runOnTerminal(args, { columns = 80, env, ...options } = {}) {
  const line = `stty cols ${columns} rows 24; ${cliLine(args)}`;
  const result = await run('script', ['-qec', line, '/dev/null'], { env: { TERM: 'xterm', ...env }, ...options });
  return { ...result, stdout: result.stdout.replaceAll('\r\n', '\n') };
}
