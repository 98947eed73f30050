import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { describe, test } from 'node:test';
import { root, tempFolder, writeFiles } from '../support/files.mjs';
import { run, runCli } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';
import { cliLine, runOnTerminal } from '../support/terminal.mjs';

const COMMANDS = [
  'init',
  'build',
  'serve',
  'run',
  'log',
  'record',
  'replay',
  'check',
  'resident',
  'sessions',
  'passwd',
];

const cwd = writeFiles(tempFolder(), {
  'one.log': 'a=1\n=\n',
  'long.log': `a=${'x'.repeat(100)}\n=\n`.repeat(20_000),
  'hello.sh': 'printf "Content-Type: text/plain\\n\\nhello\\n"',
  'other.sh': 'printf "Content-Type: text/plain\\n\\nother\\n"',
  'endless.sh': 'printf "Content-Type: text/plain\\n\\n"; exec yes',
  'one.pl': '$q->h1;\n',
  'long.pl': '$q->h1;\n'.repeat(20_000),
});

describe('help', () => {
  test('lists every command, and is an error when no command is given', async () => {
    const { status, stdout } = await runCli(['--help']);
    assert.equal(status, 0);
    assert.deepEqual(stdout.split('\n\n')[1].match(/(?<=^ {2})\w+/gm), COMMANDS);
    for (const word of ['-h', 'help']) assert.equal((await runCli([word])).stdout, stdout);
    const bare = await runCli([]);
    assert.deepEqual([bare.status, bare.stdout, bare.stderr], [2, '', stdout]);
  });

  for (const name of COMMANDS) {
    test(`of ${name} gives its usage and examples`, async () => {
      const { status, stdout, stderr } = await runCli([name, '--help']);
      assert.deepEqual([status, stderr], [0, '']);
      assert.match(stdout, new RegExp(`^Usage: cgi-simple ${name}\\b[^]*\\nExamples:\\n.*cgi-simple ${name} `));
      assert.equal((await runCli(['help', name])).stdout, stdout);
    });
  }

  test('is not meant by a word after --', async () => {
    const { stderr } = await runCli(['log', '--', '--help'], { cwd });
    assert.equal(stderr, 'cgi-simple: --help: no such file or directory\n');
  });
});

test("--version gives the package's", async () => {
  const { version } = JSON.parse(fs.readFileSync(path.join(root, 'package.json'), 'utf8'));
  for (const args of [['--version'], ['-V'], ['log', '--version']]) {
    const { status, stdout } = await runCli(args);
    assert.deepEqual([status, stdout], [0, `${version}\n`]);
  }
});

describe('an error is one line', () => {
  for (const [args, status, message] of [
    [['lgo'], 2, 'there is no command "lgo" (see cgi-simple --help)'],
    [['constructor'], 2, 'there is no command "constructor" (see cgi-simple --help)'],
    ...COMMANDS.map((name) => [[name, '--nope'], 2, `Unknown option '--nope' (see cgi-simple ${name} --help)`]),
    [
      ['log', '-s', '-x'],
      2,
      '--sum needs a value; write one that starts with a dash as --sum=-VALUE (see cgi-simple log --help)',
    ],
    [['log', 'a\n\x1b[2J'], 1, 'a\\n\\x1b[2J: no such file or directory'],
    ...['log', 'run', 'check'].flatMap((name) => [
      [[name, 'absent'], 1, 'absent: no such file or directory'],
      [[name, '.'], 1, '.: is a folder'],
    ]),
    [['replay', 'absent', 'hello.sh'], 1, 'absent: no such file or directory'],
    [['replay', 'one.log', 'absent'], 1, 'absent: no such file or directory'],
  ]) {
    test(`for ${JSON.stringify(args)}, with status ${status}`, async () => {
      const result = await runCli(args, { cwd });
      assert.deepEqual([result.status, result.stdout, result.stderr], [status, '', `cgi-simple: ${message}\n`]);
    });
  }

  test('for output that cannot be written', needs('/dev/full'), async () => {
    for (const args of [['--help'], ['log', 'one.log']]) {
      const { status, stderr } = await run('sh', ['-c', `${cliLine(args)} > /dev/full`], { cwd });
      assert.deepEqual([status, stderr], [1, 'cgi-simple: cannot write the output: no space left on device\n']);
    }
  });

  test('for a terminal in place of a file', needs('script'), async () => {
    const { status, stdout } = await runOnTerminal(['log']);
    assert.deepEqual(
      [status, stdout],
      [2, 'cgi-simple: give a log, or - for standard input (see cgi-simple log --help)\n'],
    );
  });
});

for (const args of [
  ['run', 'hello.sh'],
  ['log', 'one.log'],
  ['check', 'one.pl'],
  ['replay', 'one.log', 'hello.sh', '--compare', 'other.sh'],
]) {
  test(`${args[0]} has colour on a terminal, but not in a pipe or with NO_COLOR`, needs('script'), async () => {
    const bold = '\x1b[1m';
    assert.ok((await runOnTerminal(args, { cwd })).stdout.includes(bold));
    assert.ok(!(await runOnTerminal(args, { cwd, env: { NO_COLOR: '1' } })).stdout.includes(bold));
    assert.ok(!(await runOnTerminal(args, { cwd, env: { TERM: 'dumb' } })).stdout.includes('\x1b'));
    const { stdout, stderr } = await runCli(args, { cwd, env: { TERM: 'xterm' } });
    assert.ok(stdout !== '' && !(stdout + stderr).includes('\x1b'));
  });
}

for (const [args, status] of [
  [['run', 'endless.sh'], 0],
  [['log', 'long.log'], 0],
  [['log', 'long.log', '--format', 'jsonl'], 0],
  [['check', 'long.pl'], 1],
  [['replay', 'long.log', 'hello.sh', '--dry-run'], 0],
  [['replay', 'long.log', 'hello.sh', '--verbose'], 1],
]) {
  test(`${args.join(' ')} ends quietly on a closed pipe, with status ${status}`, async () => {
    const line = `{ ${cliLine(args)}; echo $? >&2; } | head -n 1`;
    const { stdout, stderr } = await run('sh', ['-c', line], { cwd });
    assert.match(stdout, /^.+\n$/);
    assert.equal(stderr, `${status}\n`);
  });
}
