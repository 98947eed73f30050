// Reads a recording, a HAR file or an access log to its end before anything is sent.
import { Backlog } from '../../form-logs/backlog';
import { warn } from '../../terminal/output';
import { readAccessLog } from '../../traffic/access-log';
import { readHar, readRecording } from '../../traffic/har';
import type { PastRequest, Skipping } from '../../traffic/request';
import type { FileKind } from '../../traffic/sniff';
import { inRanges, type Range } from '../../terminal/ranges';
import { type Destination, isFolder, ScriptCensus, scriptOf } from './route';
import { SentValues } from './sent-values';

export interface ReplayRecord extends PastRequest {
  /** Its place among the requests for the script, from 1. */
  number: number;
}

export interface Traffic {
  kind: FileKind;
  records: Backlog<ReplayRecord>;
  /** How many there are without `--range`. */
  total: number;
  /** How many lines or entries were passed over, for each reason. */
  passed: Map<string, number>;
  /** Every value that a request sends. */
  sent: SentValues;
  omittedFields: Set<string>;
  /** When the first request was made. */
  start: number;
}

interface Choice {
  destinations: Destination[];
  scriptName: string | undefined;
  ranges: Range[];
}

const READERS = { recording: readRecording, 'HAR file': readHar, 'access log': readAccessLog };
const MOST_BAD_LINES = 100;

function sizeOf({ target, headers, body, response }: PastRequest): number {
  return 2048 + target.length + headers.join().length + (body?.length ?? 0) + (response?.body.length ?? 0);
}

export function emptyTraffic(kind: FileKind): Traffic {
  const [records, sent] = [new Backlog<ReplayRecord>(sizeOf), new SentValues()];
  return { kind, records, total: 0, passed: new Map(), sent, omittedFields: new Set(), start: Date.now() };
}

export async function readTraffic(
  kind: keyof typeof READERS,
  chunks: AsyncIterable<Buffer>,
  name: string,
  { destinations, scriptName: given, ranges }: Choice,
): Promise<Traffic> {
  const traffic = emptyTraffic(kind);
  const { records, passed, sent, omittedFields } = traffic;
  let bad = 0;
  const skipping: Skipping = {
    pass(why, place) {
      if (place) warn(`${place}: skipping a line ${why}`);
      passed.set(why, (passed.get(why) ?? 0) + 1);
    },
    reject(place, why) {
      warn(`${place}: ${why}`);
      if (++bad === MOST_BAD_LINES) throw new Error(`${name}: gave up after ${bad} bad entries; nothing was sent`);
    },
  };
  const [all, census] = [new Backlog(sizeOf), new ScriptCensus(destinations)];
  for await (const request of READERS[kind](chunks, name, skipping)) {
    all.add(request);
    census.add(request);
  }

  const scriptName = given ?? (all.length > 0 ? census.choose(name) : undefined);
  const needsScript = scriptName !== undefined || destinations.some(isFolder);
  let site: string | undefined;
  for (const request of all) {
    const script = scriptOf(request, scriptName);
    if (needsScript && (!script || (scriptName === undefined && !request.script && request.status === 404))) {
      skipping.pass(scriptName === undefined ? 'not for a script' : `not for ${scriptName || '/'}`);
    } else if (kind !== 'recording' && request.origin !== (site ??= request.origin)) {
      skipping.pass('for another site');
    } else if (request.fault !== undefined) {
      skipping.reject(request.place, request.fault);
    } else {
      const record = { ...request, script, number: ++traffic.total };
      sent.addFrom(record);
      if (request.started < traffic.start) traffic.start = request.started;
      if (!inRanges(ranges, record.number)) continue;
      records.add(record);
      for (const field of request.omitted.fields) omittedFields.add(field);
    }
  }
  if (bad > 0) throw new Error(`nothing was sent; correct ${name}, or remove those entries`);
  return traffic;
}

/** `Skipped 14 lines: 12 not GET or HEAD, 2 for another site.` */
export function describePassed({ kind, passed }: Traffic): string | undefined {
  const count = [...passed.values()].reduce((sum, part) => sum + part, 0);
  const noun = kind === 'HAR file' ? ['entry', 'entries'] : ['line', 'lines'];
  const reasons = Array.from(passed, ([why, part]) => `${part} ${why}`).join(', ');
  return count === 0 ? undefined : `Skipped ${count} ${noun[Number(count > 1)]}: ${reasons}.`;
}
