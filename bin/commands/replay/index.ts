import { accessSync, constants, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { parseArgs } from 'node:util';
import { setFlagsFromString } from 'node:v8';
import type { HeaderField } from '../../../lib/codec/header-block';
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
import { escapePath } from '../../client/send';
import { Backlog } from '../../form-logs/backlog';
import { LogInput, type LogRecord, nameOf, openInput, sizeOfRecord } from '../../form-logs/input';
import { type Command, patternOf, UsageError, wholeNumber } from '../../terminal/command';
import { flush, plural, print } from '../../terminal/output';
import { sniff } from '../../traffic/sniff';
import { type Comparing, FormPlayer } from './form-player';
import type { Numbered } from './player';
import { inRanges, parseRanges, type Range } from '../../terminal/ranges';
import { describePassed, readTraffic, type TrafficKind, type TrafficRecord } from './read-traffic';
import { type Plan, Replay } from './replay';
import { reportPage } from './report';
import { type Destination, isFolder } from './route';
import { isUrl, parseUrl } from './target';
import { TrafficPlayer } from './traffic-player';

const HELP = `Usage: cgi-simple replay FILE SCRIPT [OPTIONS]
       cgi-simple replay FILE --url URL [OPTIONS]

Sends the requests in FILE again, in order, stopping at the first failure. FILE
is a recording, a browser's HAR file, an access log or a form log; - is standard
input. Recorded responses are the reference, unless there is --compare. For a
whole site, give a folder as SCRIPT, or a URL with no path.

Options:
  -u, --url URL             Send to a web server
      --compare OTHER       Also send to another script or URL, and show where
                            the responses differ
      --semantic            Compare what a visitor gets, not the bytes
      --report PAGE         Write the totals and the differences as an HTML page
      --ignore PATTERN      Text that may differ; may be repeated
      --ignore-header NAME  A header that may differ; may be repeated
  -r, --range LIST          Only these records, counted from 1: 5-9 or 3,20-
  -n, --dry-run             Show the requests, and send nothing
  -k, --keep-going          Go on after a failure
  -j, --concurrency N       Send this many at once (1)
  -t, --timeout SECONDS     For each request; 0 for no limit (30)
  -H, --header 'A: b'       Add a header; may be repeated
  -b, --cookie NAME=TEXT    Add a cookie; may be repeated
  -e, --env NAME=TEXT       Set a script's variable; may be repeated
  -v, --verbose             Show every record's status and error output

For a recording, a HAR file or an access log:
      --script-name PATH    The script's path in the recorded URLs
      --fill NAME=TEXT      The value of a field that was left out; may be repeated

For a form log, whose records are sent as POSTs:
  -G, --get                 Send the fields in the URL
  -X, --method METHOD       Any other method
      --path-info PATH      The path after the script's name
      --charset NAME        The charset of values that are not UTF-8 (windows-1252)

Examples:
  cgi-simple replay shop.jsonl shop.ts --semantic --report report.html
  cgi-simple replay shop.jsonl shop.pl --compare shop.ts --semantic
  cgi-simple replay access.log --url http://localhost:8080/ --keep-going
  cgi-simple replay orders.log --url http://localhost:8080/order.cgi --range 41-

Exit status: 0 for success; 1 for a failure or a difference; 2 for a mistake in
the command line. A status of 500 or more is a failure; with nothing to compare
with, 400.
`;

const OPTIONS = {
  ...REQUEST_FLAGS,
  url: { type: 'string', short: 'u' },
  compare: { type: 'string' },
  semantic: { type: 'boolean', default: false },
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

/** The command line, checked as far as it can be before the file's kind is known. */
interface Job {
  file: string;
  flags: ReturnType<typeof parse>['values'];
  destinations: Destination[];
  ranges: Range[];
  comparing: Comparing;
  additions: { headers: HeaderField[]; env: Record<string, string>; timeout: number };
}

/** A file that is ready to be sent. `show` gives a record's request as a line. */
type Loaded<T extends Numbered> = Pick<Plan<T>, 'records' | 'ranges' | 'player'> & {
  show: (record: T) => string;
  note?: string;
};

function refuseFlags(flags: Job['flags'], names: (keyof Job['flags'])[], why: string): void {
  const stray = names.find((name) => flags[name]);
  if (stray) throw new UsageError(`--${stray} ${why}`);
}

function checkRanges(ranges: Range[], count: number, file: string, hint = ''): void {
  if (!ranges.some(([first]) => first > count)) return;
  throw new Error(`${nameOf(file)} has ${count > 0 ? `only ${plural(count, 'record')}` : 'no records'}${hint}`);
}

/** The whole log is read first: nothing is sent from a bad one, and the script may append to this very log. */
async function loadForms(job: Job, chunks: AsyncIterable<Buffer>): Promise<Loaded<LogRecord>> {
  const { file, flags, destinations, ranges } = job;
  refuseFlags(flags, ['script-name', 'fill'], 'does not go with a form log');
  if (destinations.length === 1) {
    refuseFlags(flags, ['ignore', 'ignore-header', 'semantic'], 'goes with --compare, or with a recording');
  }
  for (const place of destinations) if (typeof place === 'string') checkScript(place);
  const method = methodOf(flags.method ?? (flags.get ? 'GET' : 'POST'));
  const player = new FormPlayer(destinations, { ...job.additions, method, pathInfo: pathInfoOf(flags) }, job.comparing);

  const [input, records] = [new LogInput(flags.charset), new Backlog(sizeOfRecord)];
  const last = Math.max(...ranges.map((range) => range[1]));
  let [badBefore, badChosen] = [0, 0];
  for await (const record of input.read(file, chunks)) {
    if (inRanges(ranges, record.number)) {
      records.add(record);
      badChosen += input.badLines - badBefore;
    }
    badBefore = input.badLines;
    if (record.number >= last) break;
  }
  badChosen += input.badLines - badBefore;
  if (badChosen > 0) throw new Error(`nothing was sent; mend the log, or leave those records out with --range`);
  checkRanges(ranges, input.records, file);
  const show = ({ fields }: LogRecord): string => {
    const { url, body } = player.requestFor(fields);
    return `${method} ${url.pathname}${url.search}${body?.length ? `  ${body.toString()}` : ''}`;
  };
  return { records, ranges: ranges.map(([from, to]) => [from, Math.min(to, input.records)]), player, show };
}

async function loadTraffic(job: Job, kind: TrafficKind, chunks: AsyncIterable<Buffer>): Promise<Loaded<TrafficRecord>> {
  const { file, flags, destinations, ranges } = job;
  refuseFlags(flags, ['get', 'method', 'path-info', 'charset'], `goes with a form log, and not with this ${kind}`);
  for (const place of destinations) if (typeof place === 'string' && !isFolder(place)) checkScript(place);
  const given = flags['script-name'];
  if (given?.startsWith('/') === false) throw new UsageError('--script-name takes a path such as /cgi-bin/shop.pl');
  const scriptName = given && escapePath(decodePath(given)).replace(/\/$/, '');
  const fill = Object.fromEntries((flags.fill ?? []).map((text) => splitPair('--fill', text)));

  // Parsed pages are all garbage, yet in a long run V8 would double its heap for them (bench/suites/recording.mjs).
  setFlagsFromString('--heap-growing-percent=20');
  const traffic = await readTraffic(kind, chunks, nameOf(file), { destinations, scriptName, ranges });
  const note = describePassed(traffic);
  checkRanges(ranges, traffic.total, file, note ? ` to send. ${note}` : '');
  const unused = Object.keys(fill).find((name) => !traffic.omittedFields.has(name));
  if (unused !== undefined) throw new UsageError(`--fill: the ${kind} does not leave out a field ${unused}`);
  const additions = { ...job.additions, fill, hasScriptName: given !== undefined };
  const player = new TrafficPlayer(traffic, destinations, additions, job.comparing);
  const show = ({ method, target, body, lack }: TrafficRecord): string =>
    `${method} ${target}${lack ? `  (${lack})` : body?.length ? `  (${plural(body.length, 'byte')})` : ''}`;
  return { records: traffic.records, ranges, player, show, note };
}

/** A long run must not end with a report that can't be written, or that takes the place of what it ran. */
function checkReport(page: string, inputs: Destination[]): void {
  const old = statSync(page, { throwIfNoEntry: false });
  if (old?.isDirectory()) throw new Error(`${page}: is a folder`);
  if (old && inputs.some((input) => input !== '-' && typeof input === 'string' && isSameFile(old, statSync(input)))) {
    throw new UsageError(`--report would overwrite ${page}`);
  }
  accessSync(old ? page : dirname(page), constants.W_OK);
}

function describeMethod({ flags, destinations }: Job): string {
  const reference = destinations.length > 1 ? 'between the two' : 'with the recorded responses';
  const ignored = [...(flags.ignore ?? []), ...(flags['ignore-header'] ?? [])];
  const how = `${flags.semantic ? 'What a visitor gets was' : 'Bytes were'} compared ${reference}`;
  return `${how}${ignored.length > 0 ? `, ignoring ${ignored.join(', ')}` : ''}.`;
}

async function send<T extends Numbered>(job: Job, concurrency: number, loaded: Loaded<T>): Promise<number> {
  const { 'dry-run': isDryRun, 'keep-going': keepGoing, verbose, report } = job.flags;
  const { records, player, show, note } = loaded;
  if (isDryRun) {
    for (const record of records) print(`${record.number}  ${printable(show(record))}\n`);
    const labels = player.targets.map(({ label }) => label).join(' and ');
    print(`Would send ${plural(records.length, 'record')} to ${labels}\n${note ? `${printable(note)}\n` : ''}`);
    return 0;
  }
  // A closed pipe ends us half-way, which must not pass for success.
  process.exitCode = 1;
  const summary = await new Replay({ ...loaded, concurrency, keepGoing, verbose }).run();
  if (report !== undefined) {
    const page = reportPage(summary, nameOf(job.file), player.compares ? describeMethod(job) : '');
    // It shows what visitors were shown.
    replaceFile(report, (fd) => writeAll(fd, Buffer.from(page)), 0o600);
  }
  return summary.status;
}

async function run(args: string[]): Promise<number> {
  const { values: flags, positionals } = parse(args);
  const [file, ...scripts] = positionals;
  const { url, compare, semantic, ignore = [], 'ignore-header': ignoredHeaders = [] } = flags;
  if (file === undefined || scripts.length + Number(url !== undefined) !== 1) {
    throw new UsageError('give one file, and then one script or --url');
  }
  if (flags.get && flags.method !== undefined) throw new UsageError('--get does not go with --method');
  const named = [...scripts, ...(compare === undefined ? [] : [compare])].map((name) =>
    isUrl(name) ? parseUrl(name) : name,
  );
  if (flags.env && named.every((place) => place instanceof URL)) throw new UsageError('--env goes with a script');
  const concurrency = wholeNumber('--concurrency', flags.concurrency, 1, MOST_AT_ONCE);
  const job: Job = {
    file,
    flags,
    destinations: url === undefined ? named : [parseUrl(url), ...named],
    ranges: parseRanges(flags.range ?? '1-'),
    comparing: {
      semantic,
      ignored: ignore.map((source) => patternOf('--ignore', source, 'gm')),
      ignoredHeaders: ignoredHeaders.map((name) => name.toLowerCase()),
    },
    additions: { headers: headersOf(flags), env: variablesOf(flags), timeout: timeoutOf(flags.timeout ?? '30') },
  };
  if (flags.report !== undefined) checkReport(flags.report, [file, ...job.destinations]);

  const input = openInput(file);
  try {
    const [kind, chunks] = await sniff(input);
    if (kind === 'form log') return await send(job, concurrency, await loadForms(job, chunks));
    return await send(job, concurrency, await loadTraffic(job, kind, chunks));
  } finally {
    // After a mistake in the command line, a pipe that is still open would keep us waiting.
    input.destroy();
  }
}

export const command: Command = { help: HELP, run: (args) => run(args).finally(flush) };
