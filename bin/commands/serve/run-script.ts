import type { IncomingMessage, ServerResponse } from 'node:http';
import { createInterface } from 'node:readline';
import type { ResponseHead } from '../../../lib/codec/response-head';
import { nodeTransport } from '../../../lib/host/node';
import { Translation } from '../../../lib/host/translation';
import { describeError } from '../../terminal/command';
import { startProgram } from '../../programs/start';
import { CrashPage } from './crash-page';

interface ScriptRun {
  file: string;
  variables: Record<string, string>;
  /** Undefined after a local redirect, which has no body. */
  body: IncomingMessage | undefined;
  /** Milliseconds that the script may be silent; 0 for no limit. */
  timeout: number;
  /** Shows a line in the terminal. */
  report(line: string): void;
  /** Is shown the script's output, and then told that it has ended. */
  tap?: { output(chunk: Buffer): void; end(): void };
}

/** Runs one CGI program into a response. Gives the path of a local redirect, which the caller must then serve. */
export async function runScript(run: ScriptRun, response: ServerResponse): Promise<string | undefined> {
  const crashPage = new CrashPage();
  try {
    return await relay(run, response, crashPage);
  } finally {
    crashPage.remove();
  }
}

async function relay(run: ScriptRun, response: ServerResponse, crashPage: CrashPage): Promise<string | undefined> {
  const transport = nodeTransport(response);
  let localRedirect: string | undefined;
  const send = (head: ResponseHead | undefined, body: Buffer, last: boolean): void => {
    localRedirect ??= head?.localRedirect;
    if (localRedirect === undefined) transport.send(head, body, last);
  };
  const translation = new Translation({ ...transport, send }, run.variables.REQUEST_METHOD);

  const child = startProgram(run.file, { ...run.variables, ...crashPage.variables });
  const ended = new Promise<string | undefined>((resolve) => {
    child.on('error', (error) => resolve(`could not run: ${describeError(error)}`));
    child.on('exit', (code, signal) =>
      resolve(code === 0 ? undefined : signal ? `was ended by ${signal}` : `exited with status ${code}`),
    );
  });
  createInterface({ input: child.stderr }).on('line', (line) => run.report(line));
  // When the script stops reading, the rest of the body is dropped, so that the client gets to read the answer.
  if (run.body) run.body.pipe(child.stdin).on('close', () => run.body!.resume());
  else child.stdin.end();

  let stoppedFor: 'silence' | 'client' | undefined;
  const stop = (reason: typeof stoppedFor): void => {
    stoppedFor ??= reason;
    child.kill(reason === 'client' ? 'SIGTERM' : 'SIGKILL');
    child.stdout.destroy();
  };
  const timer = run.timeout > 0 ? setTimeout(stop, run.timeout, 'silence') : undefined;
  run.body?.on('data', () => timer?.refresh());
  const onClose = (): void => void (response.writableEnded || stop('client'));
  response.on('close', onClose);

  try {
    for await (const chunk of child.stdout) {
      run.tap?.output(chunk as Buffer);
      timer?.refresh();
      translation.write(chunk as Buffer, 'flush');
      await transport.drained();
    }
    run.tap?.end();
    translation.write(Buffer.alloc(0), 'last');
  } catch (error) {
    localRedirect = undefined;
    if (stoppedFor === 'client') return undefined;
    run.report(stoppedFor ? `was silent for ${run.timeout / 1000} s; raise --timeout` : describeError(error));
    // A script that dies has written its page before its output ends.
    const page = crashPage.read();
    if (page) translation.fail('500 Internal Server Error', page);
    else translation.fail(stoppedFor ? '504 Gateway Timeout' : '500 Internal Server Error: the terminal shows why');
    if (!child.stdout.readableEnded) stop(undefined);
  } finally {
    clearTimeout(timer);
    response.off('close', onClose);
    void ended.then((failure) => failure && !child.killed && run.report(failure));
  }
  return localRedirect;
}
