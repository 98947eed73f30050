import { parseArgs } from 'node:util';
import { decodeUnlabelled } from '../../../lib/codec/charset';
import { printable } from '../../../lib/codec/printable';
import { LogText } from '../../../lib/log/text';
import { type Finding, findingsIn } from './findings';
import { tokenize } from './tokens';
import { type Command, describeError, UsageError } from '../../terminal/command';
import { filesOrStdin, nameOf, openInput } from '../../form-logs/input';
import { formatRanges, mergeRanges } from '../../terminal/ranges';
import { flush, paint, plural, print, printableJson, warn } from '../../terminal/output';

const HELP = `Usage: cgi-simple check FILE.pl... [OPTIONS]

Lists the calls, variables and pragmas of CGI.pm and CGI::Simple that a Perl
script must change to be ported. It reads the script and never runs it.
Findings with the same advice are grouped. A FILE of - is standard input.

Options:
  -f, --format FORMAT  text (the default) or jsonl

Examples:
  cgi-simple check order.pl
  cgi-simple check cgi-bin/*.pl lib/*.pm --format jsonl

Exit status: 0 if nothing needs to change; 1 if something does, or a file could
not be read; 2 for a mistake in the command line.
`;

const LARGEST_SCRIPT = 16 * 1024 * 1024;

/** Scripts come in the same encodings and with the same line ends as logs. */
async function readScript(file: string): Promise<string> {
  const decoder = new LogText();
  let text = '';
  for await (const chunk of openInput(file)) {
    text += decoder.push(chunk);
    if (text.length > LARGEST_SCRIPT) throw new Error(`${nameOf(file)}: over 16 MiB, too large for a script`);
  }
  text += decoder.push();
  const fault = decoder.fault ?? (text.slice(0, 256).includes('\0') && 'this is not a text file');
  if (fault) throw new Error(`${nameOf(file)}: ${fault}`);
  return decodeUnlabelled(Buffer.from(text.replace(/^\xef\xbb\xbf/, ''), 'latin1'));
}

/** Findings with the same advice are told once, at the first of them. */
function describe(file: string, findings: Finding[]): string {
  const groups = new Map<string, Finding[]>();
  for (const finding of findings) {
    if (!groups.has(finding.advice)) groups.set(finding.advice, []);
    groups.get(finding.advice)!.push(finding);
  }
  const texts = Array.from(groups.values(), (group) => {
    const { line, kind, advice } = group[0]!;
    const names = printable([...new Set(group.map(({ name }) => name))].join(', '));
    const verdict = kind === 'missing' ? paint('red', 'no equivalent') : paint('yellow', 'change');
    const lines = formatRanges(mergeRanges(group.map((finding) => [finding.line, finding.line])));
    const others = lines === String(line) ? '' : paint('dim', `  ${group.length} times, on lines ${lines}`) + '\n';
    return `${printable(file)}:${line}: ${paint('bold', names)}: ${verdict}: ${advice}\n${others}`;
  });
  return texts.join('');
}

async function run(args: string[]): Promise<number> {
  const options = { format: { type: 'string', short: 'f', default: 'text' } } as const;
  const { values, positionals } = parseArgs({ args, options, allowPositionals: true });
  const { format } = values;
  if (format !== 'text' && format !== 'jsonl') throw new UsageError(`--format takes text or jsonl, not "${format}"`);
  const counts = { files: 0, change: 0, missing: 0, unread: 0 };
  for (const path of filesOrStdin(positionals, 'a Perl script')) {
    const file = nameOf(path);
    try {
      const { tokens, error } = tokenize(await readScript(path));
      const findings = findingsIn(tokens);
      for (const { kind } of findings) counts[kind]++;
      // For a closed pipe, which ends us early.
      if (findings.length > 0) process.exitCode = 1;
      if (format === 'text') print(describe(file, findings));
      else for (const finding of findings) print(`${printableJson({ file, ...finding })}\n`);
      if (error) throw new Error(`${file}:${error.line}: ${error.message}; the rest was not checked`);
      counts.files++;
    } catch (error) {
      counts.unread++;
      warn(describeError(error));
    }
  }
  if (format === 'text' && counts.files > 0) {
    print(
      `${plural(counts.files, 'file')} checked: ${counts.change} to change, ${counts.missing} with no equivalent\n`,
    );
  }
  return counts.change + counts.missing + counts.unread > 0 ? 1 : 0;
}

export const command: Command = { help: HELP, run: (args) => run(args).finally(flush) };
