import { parseArgs } from 'node:util';
import { printable } from '../../../lib/codec/printable';
import { decodePath } from '../../../lib/request/http-variables';
import { inRanges, parseRanges, type Range } from './ranges';
import { type Plan, Replay } from './replay';
import { isUrl, parseUrl, type Sending, Target } from './target';
import { Backlog } from '../../form-logs/backlog';
import { type Command, patternOf, UsageError, wholeNumber } from '../../terminal/command';
import { defaultScriptName, escapePath } from '../../client/send';
import { LogInput, nameOf } from '../../form-logs/input';
import {
  checkScript,
  headersOf,
  methodOf,
  pathInfoOf,
  REQUEST_FLAGS,
  timeoutOf,
  variablesOf,
} from '../../client/request-flags';
import { flush, plural, print } from '../../terminal/output';

const HELP = `Usage: cgi-simple replay FILE SCRIPT [OPTIONS]
       cgi-simple replay FILE --url URL [OPTIONS]

Sends each record of a form log as a request: a POST, in order, stopping at the
first failure. A FILE of - is standard input.

Options:
  -u, --url URL             Send to a web server
      --compare OTHER       Also send to another script or URL, and show where
                            the responses differ, apart from dates
      --ignore PATTERN      Text that may differ, such as ids; may be repeated
      --ignore-header NAME  A header that may differ; may be repeated
  -r, --range LIST          Only these records, counted from 1: 5-9 or 3,20-
  -n, --dry-run             Show the requests, and send nothing
  -k, --keep-going          Go on after a failure
  -j, --concurrency N       Send this many at once (1)
  -t, --timeout SECONDS     For each request; 0 for no limit (30)
  -G, --get                 Send the fields in the URL
  -X, --method METHOD       Any other method
  -H, --header 'A: b'       Add a header; may be repeated
  -b, --cookie NAME=TEXT    Add a cookie; may be repeated
  -e, --env NAME=TEXT       Set a script's variable; may be repeated
      --path-info PATH      The path after the script's name
      --charset NAME        The charset of values that are not UTF-8 (windows-1252)
  -v, --verbose             Show every record's status and error output

Examples:
  cgi-simple replay orders.log order.cgi --dry-run
  cgi-simple replay orders.log --url http://localhost:8080/order.cgi --range 41-
  cgi-simple replay orders.log order.pl --compare order.cgi --ignore 'id=\\w+'

Exit status: 0 for success; 1 for a failure or a difference; 2 for a mistake in
the command line. A status of 400 or more is a failure; with --compare, 500.
`;

const OPTIONS = {
  ...REQUEST_FLAGS,
  url: { type: 'string', short: 'u' },
  compare: { type: 'string' },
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

/** A script is told that it lives where the other one does, so that the links in their pages agree. */
function targetsFor(places: (string | URL)[], env: Record<string, string>, sending: Sending): Target[] {
  const known = places.find((place) => place instanceof URL);
  const home = known ?? new URL(escapePath(defaultScriptName(places[0] as string)), 'http://localhost');
  return places.map((place) => {
    if (place instanceof URL) return new Target(place, undefined, sending);
    checkScript(place);
    return new Target(home, { file: place, scriptName: decodePath(home.pathname).replace(/\/$/, ''), env }, sending);
  });
}

/** The whole log is read first: nothing is sent from a bad one, and the script may append to this very log. */
async function readRecords(
  file: string,
  ranges: Range[],
  charset: string | undefined,
): Promise<Pick<Plan, 'records' | 'ranges'>> {
  const input = new LogInput(charset);
  const records = new Backlog();
  const last = Math.max(...ranges.map((range) => range[1]));
  let [badBefore, badChosen] = [0, 0];
  for await (const record of input.read(file)) {
    if (inRanges(ranges, record.number)) {
      records.add(record);
      badChosen += input.badLines - badBefore;
    }
    badBefore = input.badLines;
    if (record.number >= last) break;
  }
  badChosen += input.badLines - badBefore;
  if (badChosen > 0) throw new Error(`nothing was sent; mend the log, or leave those records out with --range`);
  if (ranges.some(([first]) => first > input.records)) {
    const size = input.records > 0 ? `only ${plural(input.records, 'record')}` : 'no records';
    throw new Error(`${nameOf(file)} has ${size}`);
  }
  return { records, ranges: ranges.map(([from, to]) => [from, Math.min(to, input.records)]) };
}

function showRequests(records: Backlog, targets: Target[]): void {
  for (const { number, fields } of records) {
    const { method, url, body } = targets[0]!.requestFor(fields);
    print(
      `${number}  ${method} ${printable(url.pathname + url.search)}${body?.length ? `  ${body.toString()}` : ''}\n`,
    );
  }
  print(`Would send ${plural(records.length, 'record')} to ${targets.map(({ label }) => label).join(' and ')}\n`);
}

async function run(args: string[]): Promise<number> {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  const [file, ...scripts] = positionals;
  const { url, compare: other, ignore = [], 'ignore-header': ignoredHeaders = [] } = values;
  if (file === undefined || scripts.length + Number(url !== undefined) !== 1) {
    throw new UsageError('give one log, and then one script or --url');
  }
  if (values.get && values.method !== undefined) throw new UsageError('--get does not go with --method');
  if (other === undefined && ignore.length + ignoredHeaders.length > 0) {
    throw new UsageError('--ignore and --ignore-header go with --compare');
  }
  const wanted = parseRanges(values.range ?? '1-');
  const concurrency = wholeNumber('--concurrency', values.concurrency, 1, MOST_AT_ONCE);
  const ignored = ignore.map((source) => patternOf('--ignore', source, 'gm'));
  const named = [...scripts, ...(other === undefined ? [] : [other])].map((name) =>
    isUrl(name) ? parseUrl(name) : name,
  );
  if (values.env && named.every((place) => place instanceof URL)) throw new UsageError('--env goes with a script');
  const targets = targetsFor(url === undefined ? named : [parseUrl(url), ...named], variablesOf(values), {
    method: methodOf(values.method ?? (values.get ? 'GET' : 'POST')),
    headers: headersOf(values),
    pathInfo: pathInfoOf(values),
    timeout: timeoutOf(values.timeout ?? '30'),
    keepBodies: other !== undefined,
  });
  const { records, ranges } = await readRecords(file, wanted, values.charset);
  if (values['dry-run']) {
    showRequests(records, targets);
    return 0;
  }
  const urls = targets.map((target) => target.url);
  const compare =
    other === undefined
      ? undefined
      : { ignored, ignoredHeaders: ignoredHeaders.map((name) => name.toLowerCase()), urls };
  // A closed pipe ends us half-way, which must not pass for success.
  process.exitCode = 1;
  const { 'keep-going': keepGoing, verbose } = values;
  return new Replay({ records, ranges, targets, compare, concurrency, keepGoing, verbose }).run();
}

export const command: Command = { help: HELP, run: (args) => run(args).finally(flush) };
