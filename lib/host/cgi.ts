import { isBun } from '../system/runtime';
import { routeBunConsole } from '../response/bun-stdout';
import { failureOutput } from '../response/failure';
import { standardOutput, whenStdoutIsUsed } from '../response/output';
import { logToStderr } from '../system/descriptors';
import type { ParsedRequest } from '../request/parsed-request';
import { processVariables, readProcessRequest } from '../request/this-process';
import { startedByServer, type Variables } from '../request/variables';
import { Exchange } from './exchange';
import type { Application } from './options';
import { asCgiOutput, type Sink, type Transport } from './translation';

/** RFC 3875 5.1 leaves it to the server; Apache goes by the file's name. fcgiwrap, which sets FCGI_ROLE, can't. */
function serverExpectsNph(env: Variables): boolean {
  return /(^|\/)nph-[^/]*$/.test(env.SCRIPT_FILENAME ?? env.SCRIPT_NAME ?? '') && env.FCGI_ROLE === undefined;
}

/** On the command line a script's output is shown as it is, header or none. */
function untranslated(transport: Transport): Sink {
  return {
    write: (bytes) => transport.send(undefined, bytes, false),
    fail(status, _page, text) {
      transport.send(undefined, failureOutput(status, undefined, text), true);
      transport.cut();
    },
  };
}

/** Sends what console.log writes through the response too, so that it keeps its place. */
function joinStdout(exchange: Exchange): void {
  standardOutput.claim();
  if (isBun) routeBunConsole();
  whenStdoutIsUsed((stream) => {
    stream.write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
      const [encoding] = rest;
      exchange.write(
        typeof chunk === 'string' && typeof encoding === 'string'
          ? Buffer.from(chunk, encoding as BufferEncoding)
          : chunk,
      );
      const done = rest.at(-1);
      if (typeof done === 'function') process.nextTick(done);
      return true;
    };
  });
}

/** Answers the one request of a plain CGI process, or of the command line. */
export async function runOnce(application: Application, taken: Buffer | undefined): Promise<void> {
  const env = processVariables(application.settings.charset);
  const transport: Transport = {
    send(head, body) {
      if (!standardOutput.write(asCgiOutput(head, body, serverExpectsNph(env)))) exchange.abort();
    },
    drained: () => undefined,
    released: () => undefined,
    // CGI has no way to say that a response is incomplete.
    cut: () => void (process.exitCode = 1),
    log: logToStderr,
  };
  const exchange = new Exchange(
    application,
    env,
    transport,
    startedByServer(env) ? undefined : untranslated(transport),
  );
  let parsed: ParsedRequest;
  try {
    parsed = readProcessRequest(env, application.settings, taken);
  } catch (error) {
    return exchange.fail(error);
  }
  if (startedByServer(env)) joinStdout(exchange);
  const atExit = (): void => exchange.endNow();
  const atCrash = (error: unknown): void => exchange.fail(error);
  process.on('exit', atExit).on('uncaughtExceptionMonitor', atCrash);
  await exchange.run(parsed);
  process.off('exit', atExit).off('uncaughtExceptionMonitor', atCrash);
}
