import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { finished } from 'node:stream';
import type { ResponseHead } from '../../../lib/codec/response-head';
import { nodeTransport } from '../../../lib/host/node';
import { Translation } from '../../../lib/host/translation';
import { type ByteVariables, encodeVariables } from '../../client/byte-string';
import { companion } from '../../programs/start';
import { ScriptProcess, TimeoutError } from '../../programs/supervisor';
import type { Capture } from '../../recorder/capture';
import { describeError } from '../../terminal/command';

interface ScriptRun {
  file: string;
  variables: ByteVariables;
  /** Undefined after a local redirect, which has no body. */
  body: IncomingMessage | undefined;
  /** Milliseconds that the script may be silent; 0 for no limit. */
  timeout: number;
  /** Shows a line in the terminal. */
  report: (line: string) => void;
  capture: Capture | undefined;
}

const CLIENT_LEFT = new Error('the client closed the connection');

/**
 * Has a script show its errors, and leave in a file the page of an error that gave it no time to answer. Through
 * variables, this also reaches a Node that a shell script starts.
 */
function crashVariables(crashFile: string): ByteVariables {
  return encodeVariables({
    CGI_SIMPLE_SHOW_ERRORS: '1',
    CGI_SIMPLE_CRASH_FILE: crashFile,
    NODE_OPTIONS: `${process.env.NODE_OPTIONS ?? ''} --require ${JSON.stringify(companion('report-crash.js'))}`.trim(),
  });
}

/** Runs one CGI program into a response. Gives the path of a local redirect, which the caller must then serve. */
export async function runScript(run: ScriptRun, response: ServerResponse): Promise<string | undefined> {
  const folder = mkdtempSync(join(tmpdir(), 'cgi-simple-'));
  return relay(run, response, join(folder, 'page.html')).finally(() =>
    rmSync(folder, { recursive: true, force: true }),
  );
}

async function relay(run: ScriptRun, response: ServerResponse, crashFile: string): Promise<string | undefined> {
  const { file, variables, body, timeout, report, capture } = run;
  const transport = nodeTransport(response);
  let localRedirect: string | undefined;
  const send = (head: ResponseHead | undefined, bytes: Buffer, last: boolean): void => {
    localRedirect ??= head?.localRedirect;
    if (localRedirect === undefined) transport.send(head, bytes, last);
  };
  const translation = new Translation({ ...transport, send }, variables.REQUEST_METHOD);

  const script = new ScriptProcess(file, { ...variables, ...crashVariables(crashFile) }, body);
  createInterface({ input: script.stderr }).on('line', report);
  if (capture) body?.on('data', (chunk: Buffer) => capture.add('request', chunk));
  const onClose = (): void => void (response.writableEnded || script.stop(CLIENT_LEFT, 'SIGTERM'));
  response.on('close', onClose);
  const take = (chunk: Buffer): Promise<void> | undefined => {
    capture?.add('response', chunk);
    translation.write(chunk, 'flush');
    return transport.drained();
  };

  try {
    await script.read(take, { milliseconds: timeout, on: 'silence' });
    if (!body || body.readableEnded) capture?.save();
    else if (capture) finished(body, (error) => (error ? capture.giveUp('the request was cut short') : capture.save()));
    translation.write(Buffer.alloc(0), 'last');
    return localRedirect;
  } catch (error) {
    localRedirect = undefined;
    if (script.stoppedBy) capture?.giveUp('the response was cut short');
    if (error === CLIENT_LEFT) return undefined;
    const isLate = error instanceof TimeoutError;
    report(isLate ? `printed nothing for ${timeout / 1000} s; raise --timeout` : describeError(error));
    // A script that dies has written its page before its output ends.
    const page = existsSync(crashFile) && readFileSync(crashFile, 'utf8');
    if (page) translation.fail('500 Internal Server Error', page);
    else translation.fail(isLate ? '504 Gateway Timeout' : '500 Internal Server Error: the terminal shows why');
  } finally {
    response.off('close', onClose);
    script.failure.then(
      (failure) => failure && !script.stoppedBy && report(failure),
      (error) => report(`could not run: ${describeError(error)}`),
    );
  }
}
