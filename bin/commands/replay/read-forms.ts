// Makes requests of a form log's records.
import { formatPairs } from '../../../lib/codec/urlencoded';
import { URLENCODED } from '../../../lib/request/media-type';
import { takesBody } from '../../../lib/request/variables';
import { encodeText } from '../../client/byte-string';
import type { LogInput, LogRecord } from '../../form-logs/input';
import { inRanges, type Range } from '../../terminal/ranges';
import { emptyTraffic, type ReplayRecord, type Traffic } from './read-traffic';

/** What a form log doesn't say of its requests. */
interface FormOptions {
  method: string;
  scriptUrl: URL;
  /** Escaped. */
  pathInfo: string;
  /** Fields to set in every record, such as a CSRF token. */
  fill: Record<string, string>;
}

function requestFor(
  { number, place, fields }: LogRecord,
  { method, scriptUrl, pathInfo, fill }: FormOptions,
): ReplayRecord {
  const form = formatPairs(
    new Map([...fields, ...Object.entries(fill).map(([name, value]): [string, string[]] => [name, [value]])]),
  ).join('&');
  const body = takesBody(method) ? Buffer.from(form) : undefined;
  const name = scriptUrl.pathname.replace(/\/$/, '');
  // A URL escapes the quote, which a body keeps.
  const script = { name, pathInfo, query: body ? '' : form.replaceAll("'", '%27') };
  const query = [scriptUrl.search.slice(1), script.query].filter(Boolean).join('&');
  const target = (pathInfo ? name + pathInfo : scriptUrl.pathname) + (query && `?${query}`);
  const headers = body ? [['Content-Type', encodeText(URLENCODED)] as const] : [];
  const unknown = { started: NaN, status: NaN, client: {}, omitted: { fields: [], headers: [] } };
  return { number, place, method, origin: scriptUrl.origin, target, script, headers, body, ...unknown };
}

/** The whole log is read first: nothing is sent from a bad one, and the script may append to this very log. */
export async function readForms(
  input: LogInput,
  records: AsyncIterable<LogRecord>,
  ranges: Range[],
  options: FormOptions,
): Promise<Traffic> {
  const traffic = emptyTraffic('form log');
  const last = Math.max(...ranges.map((range) => range[1]));
  let [badBefore, badChosen] = [0, 0];
  for await (const record of records) {
    if (inRanges(ranges, record.number)) {
      traffic.records.add(requestFor(record, options));
      badChosen += input.badLines - badBefore;
    }
    badBefore = input.badLines;
    if (record.number >= last) break;
  }
  badChosen += input.badLines - badBefore;
  if (badChosen > 0) throw new Error(`nothing was sent; correct the log, or leave those records out with --range`);
  return { ...traffic, total: input.records };
}
