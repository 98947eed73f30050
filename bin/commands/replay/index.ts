import { accessSync, constants, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { setFlagsFromString } from 'node:v8';
import { decodePath } from '../../../lib/codec/percent';
import { printable } from '../../../lib/codec/printable';
import { isSameFile } from '../../../lib/query/log-file';
import { writeAll } from '../../../lib/system/descriptors';
import { replaceFile } from '../../../lib/system/replace-file';
import {
  checkScript,
  headersOf,
  methodOf,
  pathInfoOf,
  REQUEST_FLAGS,
  splitPair,
  timeoutOf,
  variablesOf,
} from '../../client/request-flags';
import { defaultScriptName } from '../../client/send';
import { LogInput, nameOf, openInput } from '../../form-logs/input';
import { type Command, patternOf, UsageError, wholeNumber } from '../../terminal/command';
import { flush, plural, print, warn } from '../../terminal/output';
import { escapePath } from '../../traffic/request';
import { type FileKind, sniff } from '../../traffic/sniff';
import { Accepted } from './accepted';
import { Player } from './player';
import { readForms } from './read-forms';
import { parseRanges, type Range } from '../../terminal/ranges';
import { describePassed, readTraffic, type Traffic } from './read-traffic';
import { Replay } from './replay';
import { reportPage } from './report';
import { type Destination, isFolder, isUrl, parseUrl } from './route';
import { Sandboxes } from './sandbox';
import { Side } from './side';

const HELP = `Usage: cgi-simple replay FILE SCRIPT [OPTIONS]
       cgi-simple replay FILE --url URL [OPTIONS]

Sends the requests in FILE again, in order, and stops at the first failure. FILE
is a recording, a browser's HAR file, an access log or a form log; - is standard
input. Each response is compared with the recorded one. With --compare, SCRIPT
is the original, and the responses of OTHER are compared with its responses. For
a whole site, give a folder as SCRIPT, or a URL with no path.

Options:
  -u, --url URL             Send to a web server
      --compare OTHER       Also send to another script or URL, and show where
                            the responses differ
      --semantic            Parse responses as a browser does, and compare their
                            content instead of their bytes
      --data DIR            Run each script on its own copy of this folder, and
                            compare what they store. With --compare, each
                            script runs twice, to find values that are random
      --mail                Catch and compare mail sent to sendmail or {smtp}
      --accepted FILE       Allow the differences that this file lists
      --accept              Write this run's differences to that file
      --report PAGE         Write the totals and the differences as an HTML page
      --ignore PATTERN      A regular expression for text that may differ, or
                            for files in DIR to skip; may be repeated
      --ignore-header NAME  A header that may differ; may be repeated
  -r, --range LIST          Only these records, counted from 1: 5-9 or 3,20-
  -n, --dry-run             Show the requests, and send nothing
  -k, --keep-going          Continue after a failure
  -j, --concurrency N       Send this many at once (default 1)
  -t, --timeout SECONDS     For each request; 0 for no limit (default 30)
  -H, --header 'A: b'       Add a header; may be repeated
  -b, --cookie NAME=TEXT    Add a cookie; may be repeated
  -e, --env NAME=TEXT       Set an environment variable; may be repeated. In TEXT:
                              {data}      the script's copy of DIR
                              {sendmail}  a program that catches mail
                              {smtp}      a host:port that catches mail
      --fill NAME=TEXT      The value of a field that a recording left out, or
                            one to set in each record of a form log
  -v, --verbose             Show every record's status and error output

For a recording, a HAR file or an access log:
      --script-name PATH    The script's path in the recorded URLs

For a form log, whose records are sent as POSTs:
  -G, --get                 Send the fields in the URL
  -X, --method METHOD       Any other method
      --path-info PATH      The path after the script's name
      --charset NAME        The charset of values that are not UTF-8 (windows-1252)

Examples:
  cgi-simple replay shop.jsonl shop.ts --semantic --report report.html
  cgi-simple replay shop.jsonl shop.pl --compare shop.ts --semantic --data data --mail
  cgi-simple replay access.log --url http://localhost:8080/ --keep-going
  cgi-simple replay orders.log --url http://localhost:8080/order.cgi --range 41-

Exit status: 0 for success; 1 for a failure or a difference; 2 for a mistake in
the command line. A status of 500 or more is a failure, unless the original gave
one too. For a form log without --compare, a status of 400 or more is a failure.
`;

const OPTIONS = {
  ...REQUEST_FLAGS,
  url: { type: 'string', short: 'u' },
  compare: { type: 'string' },
  semantic: { type: 'boolean', default: false },
  data: { type: 'string' },
  mail: { type: 'boolean', default: false },
  accepted: { type: 'string' },
  accept: { type: 'boolean', default: false },
  report: { type: 'string' },
  'script-name': { type: 'string' },
  fill: { type: 'string', multiple: true },
  ignore: { type: 'string', multiple: true },
  'ignore-header': { type: 'string', multiple: true },
  range: { type: 'string', short: 'r' },
  'dry-run': { type: 'boolean', short: 'n', default: false },
  'keep-going': { type: 'boolean', short: 'k', default: false },
  concurrency: { type: 'string', short: 'j', default: '1' },
  get: { type: 'boolean', short: 'G', default: false },
  charset: { type: 'string' },
  verbose: { type: 'boolean', short: 'v', default: false },
} as const;

const MOST_AT_ONCE = 256;

const parse = (args: string[]) => parseArgs({ args, options: OPTIONS, allowPositionals: true });

type Flags = ReturnType<typeof parse>['values'];

function refuseFlags(flags: Flags, names: (keyof Flags)[], why: string): void {
  const stray = names.find((name) => flags[name]);
  if (stray) throw new UsageError(`--${stray} ${why}`);
}

/** Throws for what can't go with this kind of file. */
function checkFor(kind: FileKind, flags: Flags, destinations: Destination[]): void {
  if (kind !== 'form log') {
    refuseFlags(flags, ['get', 'method', 'path-info', 'charset'], `works only with a form log, not with this ${kind}`);
  } else {
    refuseFlags(flags, ['script-name'], 'cannot be used with a form log');
    if (destinations.length === 1) {
      refuseFlags(
        flags,
        ['ignore', 'ignore-header', 'semantic', 'accepted'],
        'needs --compare or a recording, because a form log has no responses to compare with',
      );
    }
  }
  for (const place of destinations) {
    if (typeof place === 'string' && (kind === 'form log' || !isFolder(place))) checkScript(place);
  }
  if (flags['script-name']?.startsWith('/') === false) {
    throw new UsageError('--script-name takes a path such as /cgi-bin/shop.pl');
  }
}

/** For a form log. A script is told that it lives where the other one does, so that the links in their pages agree. */
const scriptUrlOf = (destinations: Destination[]): URL =>
  destinations.find((place) => place instanceof URL) ??
  new URL(escapePath(defaultScriptName(destinations[0] as string)), 'http://localhost');

const fillOf = (flags: Flags): Record<string, string> =>
  Object.fromEntries((flags.fill ?? []).map((text) => splitPair('--fill', text)));

async function load(file: string, flags: Flags, destinations: Destination[], ranges: Range[]): Promise<Traffic> {
  const input = openInput(file);
  try {
    const [kind, chunks] = await sniff(input);
    checkFor(kind, flags, destinations);
    if (kind === 'form log') {
      const method = methodOf(flags.method ?? (flags.get ? 'GET' : 'POST'));
      const options = {
        method,
        scriptUrl: scriptUrlOf(destinations),
        pathInfo: escapePath(pathInfoOf(flags)),
        fill: fillOf(flags),
      };
      const log = new LogInput(flags.charset);
      return await readForms(log, log.read(file, chunks), ranges, options);
    }
    const scriptName = flags['script-name'] && escapePath(decodePath(flags['script-name'])).replace(/\/$/, '');
    // Parsed pages are all garbage, yet in a long run V8 would double its heap for them (bench/suites/recording.mjs).
    setFlagsFromString('--heap-growing-percent=20');
    return await readTraffic(kind, chunks, nameOf(file), { destinations, scriptName, ranges });
  } finally {
    // After a mistake in the command line, a pipe that is still open would keep us waiting.
    input.destroy();
  }
}

/** Checks before the run that an output file can be written, and would not replace an input. */
function checkOutput(flag: string, page: string, inputs: Destination[]): void {
  const old = statSync(page, { throwIfNoEntry: false });
  if (old?.isDirectory()) throw new Error(`${page}: is a folder`);
  if (old && inputs.some((input) => input !== '-' && typeof input === 'string' && isSameFile(old, statSync(input)))) {
    throw new UsageError(`${flag} would overwrite ${page}`);
  }
  accessSync(old ? page : dirname(page), constants.W_OK);
}

function checkSandbox(flags: Flags, destinations: Destination[], concurrency: number): void {
  if (destinations.some((place) => place instanceof URL))
    refuseFlags(
      flags,
      ['data', 'mail'],
      "works only with scripts, because replay can't see the files and mail behind a URL",
    );
  if (concurrency > 1) refuseFlags(flags, ['data', 'mail'], 'needs one request at a time; leave out --concurrency');
  if (flags.data === '') throw new UsageError('--data takes a folder');
  for (const [name, flag] of [
    ['{data}', 'data'],
    ['{sendmail}', 'mail'],
    ['{smtp}', 'mail'],
  ] as const) {
    if (!flags[flag] && flags.env?.some((text) => text.includes(name)))
      warn(`${name} is not replaced without --${flag}`);
  }
}

function describeMethod(flags: Flags): string {
  const reference = flags.compare !== undefined ? 'between the two scripts or URLs' : 'with the recorded responses';
  const ignored = [...(flags.ignore ?? []), ...(flags['ignore-header'] ?? [])];
  const how = `${flags.semantic ? 'Parsed responses (--semantic) were' : 'Bytes were'} compared ${reference}`;
  return `${how}${ignored.length > 0 ? `, ignoring ${ignored.join(', ')}` : ''}.`;
}

function printDryRun(traffic: Traffic, sides: Side[]): void {
  for (const { number, method, target, body, unsendable } of traffic.records) {
    const shown = body?.length && (traffic.kind === 'form log' ? body.toString() : `(${plural(body.length, 'byte')})`);
    const detail = unsendable ? `(${unsendable})` : shown;
    print(`${number}  ${printable(`${method} ${target}${detail ? `  ${detail}` : ''}`)}\n`);
  }
  const [labels, note] = [sides.map(({ label }) => label).join(' and '), describePassed(traffic)];
  print(`Would send ${plural(traffic.records.length, 'record')} to ${labels}\n${note ? `${printable(note)}\n` : ''}`);
}

async function run(args: string[]): Promise<number> {
  const { values: flags, positionals } = parse(args);
  const [file, ...scripts] = positionals;
  const { url, compare, semantic, report, verbose, 'keep-going': keepGoing } = flags;
  if (file === undefined || scripts.length + Number(url !== undefined) !== 1) {
    throw new UsageError('give one file, and then one script or --url');
  }
  if (flags.get && flags.method !== undefined) throw new UsageError('--get cannot be used with --method');
  const named = [...scripts, ...(compare === undefined ? [] : [compare])].map((name) =>
    isUrl(name) ? parseUrl(name) : name,
  );
  if (flags.env && named.every((place) => place instanceof URL))
    throw new UsageError('--env works only with a script, not with a URL');
  const concurrency = wholeNumber('--concurrency', flags.concurrency, 1, MOST_AT_ONCE);
  const destinations = url === undefined ? named : [parseUrl(url), ...named];
  const ranges = parseRanges(flags.range ?? '1-');
  const ignored = (flags.ignore ?? []).map((source) => patternOf('--ignore', source, 'gm'));
  const ignoredHeaders = (flags['ignore-header'] ?? []).map((name) => name.toLowerCase());
  const fill = fillOf(flags);
  const additions = { headers: headersOf(flags), env: variablesOf(flags), timeout: timeoutOf(flags.timeout ?? '30') };
  if (flags.accept && flags.accepted === undefined) throw new UsageError('--accept needs --accepted FILE');
  if (report !== undefined && flags.accepted !== undefined && resolve(report) === resolve(flags.accepted))
    throw new UsageError(`--report would overwrite ${flags.accepted}`);
  if (report !== undefined) checkOutput('--report', report, [file, ...destinations]);
  if (flags.accept) checkOutput('--accept', flags.accepted!, [file, ...destinations]);
  checkSandbox(flags, destinations, concurrency);

  const traffic = await load(file, flags, destinations, ranges);
  const { kind, records, total, omittedFields } = traffic;
  if (ranges.some(([first]) => first > total)) {
    const [has, note] = [total > 0 ? `only ${plural(total, 'record')}` : 'no records', describePassed(traffic)];
    throw new Error(`${nameOf(file)} has ${has}${note ? ` to send. ${note}` : ''}`);
  }
  const unused = Object.keys(fill).find((name) => !omittedFields.has(name));
  if (unused !== undefined && kind !== 'form log')
    throw new UsageError(`--fill: the ${kind} does not leave out a field ${unused}`);

  const programUrl = kind === 'form log' ? scriptUrlOf(destinations) : undefined;
  const compares = kind !== 'form log' || compare !== undefined;
  const hasScriptName = kind === 'form log' || flags['script-name'] !== undefined;
  const unpacks = kind !== 'form log' || semantic;
  const sideOptions = { ...additions, fill, hasScriptName, programUrl, keepsBody: compares, unpacks };
  if (flags['dry-run']) {
    printDryRun(
      traffic,
      destinations.map((destination) => new Side(destination, sideOptions)),
    );
    return 0;
  }
  const accepted =
    flags.accepted === undefined
      ? undefined
      : new Accepted(flags.accepted, flags.accept, flags.range ? Infinity : total);
  const { data, mail } = flags;
  const sandboxes =
    data || mail ? new Sandboxes({ data, mail, env: additions.env, scripts: destinations as string[] }) : undefined;
  const sides: Side[] = [];
  // Only with a copy of the data can a script run twice.
  for (const destination of data && compare ? [...destinations, ...destinations] : destinations)
    sides.push(new Side(destination, sideOptions, await sandboxes?.create()));
  const twins = sides.splice(destinations.length);
  const player = new Player(traffic, sides, { compares, semantic, ignored, ignoredHeaders, twins, accepted });
  for (const field of omittedFields) {
    if (!Object.hasOwn(fill, field))
      player.mention(`The recording leaves out the field ${field}; give its value with --fill.`);
  }
  // A closed pipe ends us half-way, which must not pass for success.
  process.exitCode = 1;
  const chosen = ranges.map(([first, last]): Range => [first, Math.min(last, total)]);
  const finish = () => ({ fault: sandboxes?.checkSource(), notes: accepted?.finish() ?? [] });
  const summary = await new Replay({ records, ranges: chosen, player, concurrency, keepGoing, verbose, finish }).run();
  if (report !== undefined) {
    const page = reportPage(summary, nameOf(file), compares ? describeMethod(flags) : '');
    // It shows what visitors were shown.
    replaceFile(report, (fd) => writeAll(fd, Buffer.from(page)), 0o600);
  }
  return summary.status;
}

export const command: Command = { help: HELP, run: (args) => run(args).finally(flush) };
