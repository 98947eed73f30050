import { logToStderr } from '../../system/descriptors';
import { describeFailure } from '../exchange';
import type { FastCgiService } from './service';

/** Apache sends SIGUSR1 at a graceful restart. Without a listener, Node would answer it by opening its debugger. */
const STOP_SIGNALS = ['SIGTERM', 'SIGINT', 'SIGUSR1'] as const;

/** How long a script has after the last request to close what it opened. */
const LAST_WORDS_MS = 2000;

/** Ends the process soon, even if a database connection would keep it alive. */
export async function stopAndExit(service: FastCgiService): Promise<void> {
  await service.stop();
  setTimeout(() => process.exit(), LAST_WORDS_MS).unref();
}

/** For a process that exists to serve: a signal ends it gracefully, and one script's stray error doesn't end it. */
export function superviseProcess(service: FastCgiService): void {
  const stop = (): void => void stopAndExit(service);
  const report = (error: unknown): void => logToStderr(`cgi-simple: uncaught: ${describeFailure(error)}`);
  for (const signal of STOP_SIGNALS) process.on(signal, stop);
  process.on('uncaughtException', report);
  void service.stopped.then(() => {
    for (const signal of STOP_SIGNALS) process.off(signal, stop);
    process.off('uncaughtException', report);
  });
}
