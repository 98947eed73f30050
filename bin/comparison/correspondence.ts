// Decides whether two different values are the same thing, made up anew by each side. In doubt, they are not.
import { detach, Recent } from './recent';
import { type Handout, type HandoutPair, isGenerated, isIdName, isTokenName, keyOf, pairHandouts } from './values';

/** What the recorded requests tell of a value that the reference hands out. */
export interface Evidence {
  /** Whether a request sends it at any time, and whether this one or an earlier one did. */
  sent(handout: Handout): { ever: boolean; already: boolean };
  /** Whether the reference gave another value when it was recorded. Undefined if it has given only one. */
  varies(handout: Handout): boolean | undefined;
  /** Whether any request so far may have stored something, and so made a new id. */
  afterWrite: boolean;
}

/** How many pairs of values are remembered. */
export const MOST_PAIRS = 5000;

export class Correspondence {
  readonly #counterparts = new Recent<string>(MOST_PAIRS);
  readonly #taken = new Recent<true>(MOST_PAIRS);

  /** What the port has had in place of a generated value. */
  counterpartOf(value: string): string | undefined {
    return isGenerated(value) ? this.#counterparts.get(value) : undefined;
  }

  /** The pairs of different values that stand for each other in two responses. */
  match(expected: Handout[], actual: Handout[], evidence: Evidence): HandoutPair[] {
    const [old, current] = [expected, actual].map((handouts) => new Set(handouts.map(({ value }) => value)));
    return pairHandouts(expected, actual).filter((pair) => {
      const { value, counterpart } = pair;
      if (value === counterpart) return false;
      if (this.#counterparts.get(keyOf(pair)) === counterpart) return true;
      const isMoved = old!.has(counterpart) || current!.has(value);
      if (!this.#allows(pair, isMoved, evidence)) return false;
      this.#counterparts.set(keyOf(pair), detach(counterpart));
      if (isGenerated(counterpart)) this.#taken.set(counterpart, true);
      return true;
    });
  }

  #allows(pair: HandoutPair, isMoved: boolean, evidence: Evidence): boolean {
    const { kind, name, value, counterpart } = pair;
    const areGenerated = isGenerated(value) && isGenerated(counterpart);
    const [varies, sent] = [evidence.varies(pair), evidence.sent(pair)];
    // A key that is only ever shown, and always the same, is data whatever its name.
    const isData = kind !== 'field' && kind !== 'cookie' && varies === false && !sent.ever;
    if (isTokenName(name) && !isData && Math.min(value.length, counterpart.length) >= 5) return true;
    if (kind === 'cookie') return areGenerated;
    const isKnown = this.#counterparts.get(keyOf(pair)) !== undefined;
    // A value that comes back is put to the test by the later pages. One that came from the visitor is no new id.
    const comesBack = sent.ever && !sent.already;
    if (!areGenerated) {
      const mayBeNew = evidence.afterWrite || (varies === undefined && value.length >= 4);
      return !isKnown && (varies === true || (comesBack && isIdName(name) && mayBeNew));
    }

    // Long numbers are mostly times, which two pages may or may not share.
    const isTaken = !/^\d+$/.test(value) && this.#taken.get(counterpart) === true;
    if (isMoved || evidence.sent({ ...pair, value: counterpart }).ever) return false;
    // A hidden token may last for a session on one side, and for one page on the other. An id in a link may not.
    if (isKnown) return (kind === 'field' || /^\d+$/.test(value)) && !isTaken;
    if (isTaken && kind !== 'field') return false;
    if (varies || sent.already) return varies === true;
    if (kind === 'text') return comesBack;
    const mayBeNew = kind === 'field' || evidence.afterWrite;
    return varies === undefined ? comesBack || mayBeNew : comesBack && mayBeNew;
  }
}
