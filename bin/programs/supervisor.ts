// Starts, feeds, times and stops a CGI program, for every command. It runs in a process group of its own, as under a
// web server. Ctrl-C then cannot cut it off in the middle of a record, and a timeout reaches the programs it started.
import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import { dirname, resolve } from 'node:path';
import { Readable } from 'node:stream';
import { isRequestVariable } from '../../lib/request/variables';
import { type ByteVariables, toBuffer } from '../client/byte-string';
import { exactBytes } from './exact-bytes';
import { commandFor } from './start';

export class TimeoutError extends Error {}

/** `milliseconds` is 0 for no limit. A limit on silence ends with the output; one on the whole run, with the script. */
export interface TimeLimit {
  milliseconds: number;
  on: 'silence' | 'whole run';
}

const running = new Set<ScriptProcess>();

export class ScriptProcess {
  readonly stderr: Readable;
  /** Gives how the script ended, as `exited with status 3`, if that was not well. Rejects if it could not start. */
  readonly failure: Promise<string | undefined>;
  /** Why we stopped it, if we did. */
  stoppedBy: Error | undefined;
  readonly #child: ChildProcessWithoutNullStreams;
  readonly #input: Readable | undefined;

  /**
   * Starts the program in its own folder (RFC 3875 7.2), with the variables on top of our environment.
   * A `launcher` is a command that runs another, such as nsenter.
   */
  constructor(file: string, variables: ByteVariables, input: Buffer | Readable | undefined, launcher?: string[]) {
    const script = resolve(file);
    // The folder is entered after the launcher has run, so that a relative path also leads through its mounts.
    const launch = launcher ? [...launcher, '/bin/sh', '-c', 'cd "$0" && exec "$@"', dirname(script)] : [];
    const [program, ...args] = [...launch, ...exactBytes(variables), ...commandFor(script)];
    const env = Object.fromEntries([
      ...Object.entries(process.env).filter(([name]) => !isRequestVariable(name)),
      ['SCRIPT_FILENAME', script] as const,
      ...Object.entries(variables).map(([name, value]) => [name, toBuffer(value).toString()] as const),
    ]);
    const child = (this.#child = spawn(program!, args, { cwd: dirname(script), env, detached: true }));
    running.add(this);
    child.on('close', () => running.delete(this));
    this.stderr = child.stderr;
    this.failure = once(child, 'exit').then(([code, signal]) => {
      if (code !== 0) return signal ? `was killed by ${signal}` : `exited with status ${code}`;
    });
    // The caller may look at it only after the output has ended.
    this.failure.catch(() => {});

    // A script may answer without reading its whole body. The rest is dropped, so that the client gets to read.
    child.stdin.on('error', () => {});
    if (input instanceof Readable) (this.#input = input).pipe(child.stdin).on('close', () => input.resume());
    else child.stdin.end(input);
  }

  /** Gives `take` the output. If that throws or the time runs out, it stops the script and throws the reason. */
  async read(take: (chunk: Buffer) => unknown, { milliseconds, on }: TimeLimit): Promise<void> {
    const closed = on === 'whole run' && new Promise((resolve) => this.#child.on('close', resolve));
    const timer = milliseconds > 0 ? setTimeout(() => stop(new TimeoutError()), milliseconds) : undefined;
    const stop = (reason: Error): void => {
      this.stop(reason);
      // A daemon that the script started may hold its pipes open.
      if (on === 'whole run') for (const stream of this.#child.stdio) stream?.destroy();
    };
    const heard = (): unknown => on === 'silence' && timer?.refresh();
    this.#input?.on('data', heard);
    try {
      for await (const chunk of this.#child.stdout as AsyncIterable<Buffer>) {
        heard();
        await take(chunk);
      }
      await closed;
    } catch (error) {
      if (!this.stoppedBy) stop(error as Error);
    } finally {
      this.#input?.off('data', heard);
      clearTimeout(timer);
    }
    if (this.stoppedBy) throw this.stoppedBy;
  }

  /** Ends the script and all that it started. */
  stop(reason: Error, signal: NodeJS.Signals = 'SIGKILL'): void {
    this.stoppedBy ??= reason;
    try {
      if (this.#child.pid !== undefined) process.kill(-this.#child.pid, signal);
    } catch {
      // The group is gone, or the system has none.
      this.#child.kill(signal);
    }
    this.#child.stdout.destroy();
  }
}

/**
 * Makes a signal end us and our scripts. With `windDown`, the first SIGINT or SIGTERM only calls that, with the exit
 * status that a shell expects.
 */
export function endOnSignals(windDown?: (status: number) => void): void {
  process.on('exit', () => running.forEach((script) => script.stop(new Error('the command has ended'))));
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
