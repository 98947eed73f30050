import type { Query } from '../query/query';
import { type QueryOptions, resolveSettings, type Settings } from '../request/settings';

/** Answers one request, by printing or by returning a `Response`. The answer ends when it returns, or its promise settles. */
export type Script = (q: Query) => unknown;

export interface HostOptions extends QueryOptions {
  /** Milliseconds that a client may stall while it sends or receives; 0 for no limit. Default 60,000. */
  timeout?: number;
  /** Runs in place of the script when a request is refused. The default tells the visitor why, in plain text. */
  onRefusal?: Script;
}

/** A script with its checked options, shared by all its requests. */
export interface Application {
  script: Script;
  onRefusal: Script | undefined;
  settings: Settings;
  timeout: number;
}

export function checkCount(name: string, value: number, most = 2 ** 31 - 1): number {
  if (Number.isInteger(value) && value >= 0 && value <= most) return value;
  throw new TypeError(`The option ${name} must be a whole number from 0 to ${most}`);
}

export function createApplication(script: Script, options: HostOptions): Application {
  const { timeout = 60_000, onRefusal, ...rest } = options;
  if (typeof script !== 'function') throw new TypeError('The script must be a function that takes a Query');
  if (typeof (onRefusal ?? script) !== 'function') throw new TypeError('The option onRefusal must be a function');
  return { script, onRefusal, settings: resolveSettings(rest), timeout: checkCount('timeout', timeout) };
}
