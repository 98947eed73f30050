// A script runs in a process group of its own, as under a web server. Ctrl-C then cannot cut it off in the middle of
// a record, and a timeout reaches the programs that it started.
import type { ChildProcess } from 'node:child_process';
import { constants } from 'node:os';

const running = new Set<ChildProcess>();

export function killGroup(child: ChildProcess): void {
  try {
    if (child.pid !== undefined) process.kill(-child.pid, 'SIGKILL');
  } catch {
    // The group is gone, or the system has none.
    child.kill('SIGKILL');
  }
}

/** Ends the script if we end first. */
export function watchGroup(child: ChildProcess): void {
  running.add(child);
  child.once('close', () => running.delete(child));
}

/**
 * Makes a signal end us and our scripts. With `windDown`, the first SIGINT or SIGTERM only calls that, with the exit
 * status that a shell expects.
 */
export function endOnSignals(windDown?: (status: number) => void): void {
  process.on('exit', () => running.forEach(killGroup));
  let patient = windDown;
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const) {
    process.on(signal, () => {
      const status = 128 + constants.signals[signal];
      if (!patient || signal === 'SIGHUP' || signal === 'SIGQUIT') process.exit(status);
      patient(status);
      patient = undefined;
    });
  }
}
