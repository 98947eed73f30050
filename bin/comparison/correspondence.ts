// Decides whether two different values mean the same thing, such as an id that each side generates. If unsure, it says no.
import { detach, LruMap } from './lru-map';
import {
  type IssuedValue,
  type IssuedPair,
  isGenerated,
  isIdName,
  isRandom,
  isTokenName,
  isValue,
  keyOf,
} from './values';

/** What the requests tell of the values that the reference hands out. */
export interface Evidence {
  /** Whether a request sends it at any time, and whether this one or an earlier one did. */
  sent: (item: IssuedValue) => { ever: boolean; already: boolean };
  /** Whether any request so far may have stored something, and so made a new id. */
  afterWrite: boolean;
  /** The same for all the requests of one session with the port, and for no others. */
  session: string;
  /** The number of the request at hand. */
  request: number;
}

/** Two different values in the same place. */
export interface Candidate extends IssuedPair {
  /** Whether each side has another value there when it runs again. Undefined if it ran only once. */
  varies: [reference: boolean | undefined, port: boolean | undefined];
  /** Each page has the other's value in another place. */
  isMoved?: boolean;
}

export const VARIES = 'it differs between two runs of the original';
export const GUESSED = 'it looks like an id or a token; this is a guess, as the original ran only once';

/** How many pairs of values are remembered. */
export const MOST_PAIRS = 5000;

/** Where the original has a new value each time, the port must make one up too. */
function isMadeUp({ value, counterpart, varies: [, portVaries] }: Candidate): boolean {
  if (portVaries) return true;
  // Two short values may be equal by chance.
  if (portVaries === false && counterpart.length >= 5) return false;
  return isRandom(value) ? isGenerated(counterpart) : isValue(counterpart) && !/\s/.test(counterpart);
}

/** With only one run of the original, we can only guess from the value's shape and from how the visitor used it. */
function looksNew(candidate: Candidate, { sent, afterWrite }: Evidence): boolean {
  const { kind, name, value, counterpart } = candidate;
  const { ever, already } = sent(candidate);
  // The later pages put such a value to the test. One that the visitor typed is no new id.
  const comesBack = ever && !already;
  if (isTokenName(name) && Math.min(value.length, counterpart.length) >= 5) return true;
  if (!isRandom(value) || !isRandom(counterpart))
    return kind !== 'cookie' && comesBack && isIdName(name) && (afterWrite || value.length >= 4);
  if (kind === 'cookie') return true;
  return !already && (comesBack || kind === 'field' || (kind === 'url' && afterWrite));
}

export class Correspondence {
  readonly #counterparts = new LruMap<{ counterpart: string; why: string; request: number }>(MOST_PAIRS);
  /** The session in which the port first had each random value. */
  readonly #taken = new LruMap<string>(MOST_PAIRS);

  /** Why the two values stand for each other, or undefined if they don't. */
  match(candidate: Candidate, evidence: Evidence): string | undefined {
    const { counterpart, varies } = candidate;
    const known = this.#counterparts.get(keyOf(candidate));
    if (known?.counterpart === counterpart) return known.why;
    // A short number may come up again by chance, but hardly within one request.
    if (known?.request === evidence.request && /^\d{4,7}$/.test(candidate.value)) return undefined;
    const isNew = varies[0] === undefined ? looksNew(candidate, evidence) : varies[0] && isMadeUp(candidate);
    if (!isNew || !this.#isConsistent(candidate, known !== undefined, evidence)) return undefined;
    const why = varies[0] ? VARIES : GUESSED;
    this.#counterparts.set(keyOf(candidate), { counterpart: detach(counterpart), why, request: evidence.request });
    if (isRandom(counterpart)) this.#taken.set(counterpart, evidence.session);
    return why;
  }

  /** Why these two were matched before, if they were. */
  recall(value: string, counterpart: string): string | undefined {
    const known = isGenerated(value) ? this.#counterparts.get(value) : undefined;
    return known?.counterpart === counterpart ? known.why : undefined;
  }

  /** An id keeps its counterpart. A token may last for a session on one side, and for one page on the other. */
  #isConsistent(candidate: Candidate, isPaired: boolean, { sent, session }: Evidence): boolean {
    const { kind, name, value, counterpart, isMoved, varies } = candidate;
    const isToken = kind === 'field' || kind === 'cookie' || isTokenName(name);
    if (!isGenerated(value) && !isToken) return varies[0] === true || !isPaired;
    const owner = this.#taken.get(counterpart);
    if (owner !== undefined && (owner !== session || !isToken)) return false;
    if (kind === 'cookie' || isTokenName(name)) return true;
    if (isMoved || (isRandom(counterpart) && sent({ ...candidate, value: counterpart }).ever)) return false;
    return !isPaired || (isToken && owner === undefined);
  }
}
