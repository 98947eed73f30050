import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { decodeUnlabelled } from '../../../lib/codec/charset';
import { printable } from '../../../lib/codec/printable';
import { LogText } from '../../../lib/log/text';
import { isWrapper } from '../record/wrapper';
import type { Finding } from './advice';
import { findingsIn } from './findings';
import { tokenize } from './tokens';
import { type Command, describeError, UsageError } from '../../terminal/command';
import { filesOrStdin, nameOf, openInput } from '../../form-logs/input';
import { formatRanges, mergeRanges } from '../../terminal/ranges';
import { flush, paint, plural, print, printableJson, warn } from '../../terminal/output';

const HELP = `Usage: cgi-simple check FILE.pl... [OPTIONS]

Lists what you must replace when you port a Perl script, and what to use instead.
It covers calls of CGI.pm and CGI::Simple, modules, files, locks, mail and other
programs. It also lists what it could not check, such as unknown modules. Run it
on the site's own modules too. It reads the files and never runs them.
Findings with the same advice are grouped. A FILE of - is standard input.

Options:
  -f, --format FORMAT  text (the default) or jsonl

Examples:
  cgi-simple check order.pl
  cgi-simple check cgi-bin/*.pl lib/*.pm --format jsonl

Exit status: 0 if nothing is listed; 1 if something is, or a file could not be
read or is not Perl; 2 for a mistake in the command line.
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
  // Code that was copied from a web page has no-break spaces, which would join two words.
  return decodeUnlabelled(Buffer.from(text.replace(/^\xef\xbb\xbf/, ''), 'latin1')).replaceAll('\xa0', ' ');
}

/** Any text can be read as Perl, and a file in another language would pass with no finding. */
function refuseOtherLanguage(file: string, source: string): void {
  if (isWrapper(source)) {
    const script = /^export SCRIPT_FILENAME=(.*)/m.exec(source)?.[1] ?? 'the script that it runs';
    throw new Error(`${file}: this is a wrapper that cgi-simple record wrote; check ${script} instead`);
  }
  // A shell script may hand its own file to Perl.
  if (/^#!.*(?:perl|speedy)|^[ \t]*eval ['"]exec /m.test(source)) return;
  const sign = /^#!.{0,80}|^<[?!a-z].{0,20}/i.exec(source.trimStart())?.[0];
  if (sign) throw new Error(`${file}: this is not Perl; it starts with ${sign}`);
  if (/\.(?:[cm]?[jt]s|py|rb|php|sh|html?|tmpl|css|json)$/i.test(file))
    throw new Error(`${file}: by its name, this is not Perl`);
}

const VERDICTS = {
  change: paint('yellow', 'change'),
  missing: paint('red', 'no equivalent'),
  unchecked: paint('yellow', 'not looked at'),
};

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
    const lines = formatRanges(mergeRanges(group.map((finding) => [finding.line, finding.line])));
    const others = lines === String(line) ? '' : paint('dim', `  ${group.length} times, on lines ${lines}`) + '\n';
    return `${printable(file)}:${line}: ${paint('bold', names)}: ${VERDICTS[kind]}: ${advice}\n${others}`;
  });
  return texts.join('');
}

async function run(args: string[]): Promise<number> {
  const options = { format: { type: 'string', short: 'f', default: 'text' } } as const;
  const { values, positionals } = parseArgs({ args, options, allowPositionals: true });
  const { format } = values;
  if (format !== 'text' && format !== 'jsonl') throw new UsageError(`--format takes text or jsonl, not "${format}"`);
  const counts = { files: 0, change: 0, missing: 0, unchecked: 0, unread: 0 };
  const paths = filesOrStdin(positionals, 'a Perl script');
  for (const path of paths) {
    const file = nameOf(path);
    try {
      const source = await readScript(path);
      refuseOtherLanguage(file, source);
      const { tokens, error } = tokenize(source);
      const findings = findingsIn(
        tokens,
        paths.map((each) => resolve(each)),
      );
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
    const rest = counts.unchecked > 0 ? `, ${counts.unchecked} not looked at` : '';
    const totals = `${counts.change} to change, ${counts.missing} with no equivalent${rest}`;
    print(`${plural(counts.files, 'file')} checked: ${totals}\n`);
  }
  return counts.change + counts.missing + counts.unchecked + counts.unread > 0 ? 1 : 0;
}

export const command: Command = { help: HELP, run: (args) => run(args).finally(flush) };
